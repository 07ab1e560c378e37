"""The picture along the bottom of the window: the current frame, each mode's figures, and the keys."""

from functools import cache
from pathlib import Path

import cv2
import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from vo_app.arrays import Array
from vo_app.display.live.controls import Controls
from vo_app.display.live.history import ERROR, ITERATIONS, MILLISECONDS, POSITION, TRUTH_TRACK, History
from vo_app.display.live.messages import LiveMode, LiveUpdate, Setup
from vo_app.display.palette import GRID, INK, INLIER, MODES, MUTED, OUTLIER, PANEL, PAPER, TRUTH, WASH, rgb
from vo_app.display.tables.run import figure

WIDTH, HEIGHT = 1280, 312
MARGIN = 14
TOP, FOOT = 38, 295
"""The upper edge of the frame and the figures, and the middle of the line of keys."""
FRAME_SIZE = 640, 240
FIGURES_LEFT, NAME_WIDTH, COLUMN_WIDTH = 674, 124, 160
CHART_TOP, CHART_HEIGHT, AXIS_WIDTH = 146, 118, 30
RECENT_FRAMES = 120
LONGEST_TITLE = 36
SUBPIXEL_BITS = 4


@cache
def _font(size: int, bold: bool) -> ImageFont.FreeTypeFont:
    """matplotlib's font, which is there on every system."""
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(str(Path(matplotlib.get_data_path(), "fonts", "ttf", name)), size)


class Panel:
    """Draws itself when it is made."""

    def __init__(self, setup: Setup, history: History, controls: Controls) -> None:
        self._setup, self._history, self._controls = setup, history, controls
        self._image = Image.new("RGB", (WIDTH, HEIGHT), PANEL)
        self._draw = ImageDraw.Draw(self._image)
        self._draw.line((0, 0, WIDTH, 0), GRID, 3)
        self._heading()
        self._keys()
        if history.latest is not None:
            self._frame(history.latest)
            self._names(history.latest)
            self._measure(0, f"Error ({setup.unit})", ERROR, places=2)
            self._measure(1, "Estimator (ms)", MILLISECONDS, places=2)
            self._measure(2, "Iterations", ITERATIONS, places=0)

    def pixels(self) -> Array:
        """(HEIGHT, WIDTH, 3), red first."""
        return np.array(self._image)

    def _text(self, x: float, y: float, text: str, colour: str = INK, size: int = 14, bold: bool = False) -> float:
        """Write rightwards from the middle of the left edge, and return where the text ends."""
        self._draw.text((x, y), text, colour, _font(size, bold), anchor="lm")
        return x + _font(size, bold).getlength(text)

    def _heading(self) -> None:
        latest = self._history.latest
        title = self._setup.title
        title = title if len(title) <= LONGEST_TITLE else title[:LONGEST_TITLE] + "…"
        x = self._text(MARGIN, TOP / 2, title, size=16, bold=True)
        progress = f"frame {latest.number}" if latest else "waiting for the first frame"
        x = self._text(x + MARGIN, TOP / 2, progress, MUTED)
        if self._history.finished or self._controls.paused:
            self._text(x + MARGIN, TOP / 2, "finished" if self._history.finished else "paused", bold=True)

    def _keys(self) -> None:
        x: float = MARGIN
        for binding in self._controls.bindings():
            right = x + _font(12, True).getlength(binding.key) + 14
            self._draw.rounded_rectangle((x, FOOT - 10, right, FOOT + 10), 4, PAPER, TRUTH.colour)
            self._text(x + 7, FOOT, binding.key, size=12, bold=True)
            x = self._text(right + 6, FOOT, binding.meaning, MUTED, 13) + 18
        self._text(FIGURES_LEFT + NAME_WIDTH, FOOT, "Drag to turn, Ctrl-drag to move, scroll to zoom", MUTED, 13)

    def _frame(self, update: LiveUpdate) -> None:
        leader = self._controls.leader
        mode = update.modes[leader]
        if update.image is not None:
            self._image.paste(Image.fromarray(_with_matches(update.image, mode)), (MARGIN, TOP))
        inliers = int(np.count_nonzero(mode.inliers))
        x = self._text(FIGURES_LEFT, TOP / 2, f"{MODES[leader].label} matches:", MUTED)
        for colour, text in ((INLIER, f"{inliers} inliers"), (OUTLIER, f"{len(mode.inliers) - inliers} outliers")):
            self._draw.ellipse((x + 14, TOP / 2 - 5, x + 24, TOP / 2 + 5), colour, MUTED)
            x = self._text(x + 30, TOP / 2, text)

    def _names(self, update: LiveUpdate) -> None:
        """The key to the colours, beside the figures, and each mode's state beside the charts."""
        for line, name in enumerate(self._setup.modes):
            shown = name in self._controls.visible
            colour = MODES[name].colour if shown else MUTED
            self._text(FIGURES_LEFT, _line_y(line + 1), MODES[name].label, colour, 16, bold=True)
            state = update.modes[name].state if shown else "hidden"
            self._text(FIGURES_LEFT, _line_y(line + 1) + 17, state, INK, 12, bold=state == "lost")
        if np.isfinite(self._history.track(TRUTH_TRACK)[:, POSITION]).any():
            y = CHART_TOP + CHART_HEIGHT - 8
            self._draw.line((FIGURES_LEFT, y, FIGURES_LEFT + 16, y), TRUTH.colour, 8)
            self._text(FIGURES_LEFT + 22, y, TRUTH.label, MUTED, 13)

    def _measure(self, place: int, heading: str, column: int, places: int) -> None:
        """A column: the heading, each mode's present figure, and a chart of the recent ones."""
        left = FIGURES_LEFT + NAME_WIDTH + place * COLUMN_WIDTH
        recent = {name: self._history.track(name)[-RECENT_FRAMES:, column] for name in self._controls.visible}
        self._text(left, TOP + 10, heading, MUTED, 13)
        for name, values in recent.items():
            self._text(left, _line_y(self._setup.modes.index(name) + 1), figure(values[-1], places), size=18)
        top = _round_up(max((np.nan_to_num(values).max() for values in recent.values()), default=0.0))
        axis, right, floor = left + AXIS_WIDTH, left + COLUMN_WIDTH - 12, CHART_TOP + CHART_HEIGHT
        self._image.paste(Image.fromarray(_chart(recent, right - axis, top)), (axis, CHART_TOP))
        self._draw.line((axis, CHART_TOP, axis, floor, right, floor), MUTED)
        for share in (0.0, 0.5, 1.0):
            self._label(axis - 4, floor - share * CHART_HEIGHT, f"{share * top:g}", "rm")
        self._label(axis, floor + 2, f"-{RECENT_FRAMES} frames", "la")
        self._label(right, floor + 2, "now", "ra")

    def _label(self, x: float, y: float, text: str, anchor: str) -> None:
        self._draw.text((x, y), text, MUTED, _font(10, False), anchor=anchor)


def _line_y(line: int) -> int:
    return TOP - 2 + 38 * line


def _with_matches(image: Array, mode: LiveMode) -> Array:
    """The frame at the panel's size, with a dot on each inlier and a cross on each outlier."""
    scale = min(FRAME_SIZE[0] / image.shape[1], FRAME_SIZE[1] / image.shape[0])
    small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    picture = cv2.cvtColor(small, cv2.COLOR_GRAY2RGB)
    spots = np.round((np.asarray(mode.pixels) + 0.5) * scale - 0.5).astype(int)
    inliers, green, yellow = np.asarray(mode.inliers, bool), rgb(INLIER), rgb(OUTLIER)
    for spot in spots[inliers].tolist():
        cv2.circle(picture, spot, 2, green, cv2.FILLED, cv2.LINE_AA)
    for spot in spots[~inliers].tolist():
        cv2.drawMarker(picture, spot, yellow, cv2.MARKER_TILTED_CROSS, 6)
    return picture


def _round_up(value: float) -> float:
    """To a round top for an axis."""
    power = 10.0 ** np.floor(np.log10(value := max(1.05 * value, 0.01)))
    return float(next(factor * power for factor in (1, 2, 4, 6, 10) if factor * power >= value))


def _chart(recent: dict[str, Array], width: int, top: float) -> Array:
    """The first of two modes is an area below the other's line, so both show where they coincide."""
    picture = np.full((CHART_HEIGHT, width, 3), rgb(PAPER), np.uint8)
    picture[CHART_HEIGHT // 2] = rgb(GRID)
    for place, (name, values) in enumerate(recent.items()):
        x = (np.arange(len(values)) + RECENT_FRAMES - len(values)) * (width - 1) / (RECENT_FRAMES - 1)
        spots, colour = np.column_stack([x, CHART_HEIGHT * (1.0 - values / top)]), np.array(rgb(MODES[name].colour))
        for first, end in np.flatnonzero(np.diff(np.r_[False, np.isfinite(values), False])).reshape(-1, 2):
            if place == 0 and len(recent) > 1:
                outline = np.vstack([(x[first], CHART_HEIGHT), spots[first:end], (x[end - 1], CHART_HEIGHT)])
                pale = WASH * colour + (1.0 - WASH) * 255
                cv2.fillPoly(picture, [_fixed(outline)], pale.tolist(), cv2.LINE_AA, SUBPIXEL_BITS)
            else:
                cv2.polylines(
                    picture, [_fixed(spots[first:end])], False, colour.tolist(), 1, cv2.LINE_AA, SUBPIXEL_BITS
                )
    return picture


def _fixed(spots: Array) -> Array:
    return (spots * 2**SUBPIXEL_BITS).astype(np.int32)
