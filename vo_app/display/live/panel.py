"""The picture along the bottom of the window: the current frame, each mode's figures, and the keys."""

from functools import cache
from pathlib import Path

import cv2
import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from vo_app.arrays import Array
from vo_app.display.live.controls import Controls
from vo_app.display.live.history import ERROR, ITERATIONS, MILLISECONDS, POSITION, TRUTH_TRACK, RunHistory
from vo_app.display.live.messages import LiveMode, LiveUpdate, Setup
from vo_app.display.palette import GRID, INK, INLIER, MODES, MUTED, OUTLIER, PANEL, PAPER, TRUTH, WASH, rgb
from vo_app.display.tables.run import figure

WIDTH = 1280
"""The panel's width in pixels, the unit of all lengths here."""
HEIGHT = 312
"""The panel's height."""
MARGIN = 14
"""The left margin, and the gap between the parts of the heading."""
TOP = 38
"""The y of the upper edge of the frame and the figures. The heading is centred above it."""
KEYS_Y = 295
"""The y of the middle of the line of keys."""
FRAME_WIDTH = 640
"""The greatest width of the camera's frame."""
FRAME_HEIGHT = 240
"""The greatest height of the camera's frame."""
FIGURES_LEFT = 674
"""The x at which the modes' names and figures begin."""
NAME_WIDTH = 124
"""The width of the column of the modes' names."""
COLUMN_WIDTH = 160
"""The width of each column of figures."""
CHART_TOP = 146
"""The y of the charts' upper edge."""
CHART_HEIGHT = 118
"""The height of a chart."""
AXIS_WIDTH = 30
"""The room for labels on the left of a chart."""
RECENT_FRAMES = 120
"""The frames that a chart spans."""
LONGEST_TITLE = 36
"""A title is cut off after this many characters."""
SUBPIXEL_BITS = 4
"""The fractional bits of the coordinates with which OpenCV draws the charts."""


@cache
def _font(size: int, bold: bool) -> ImageFont.FreeTypeFont:
    """matplotlib's font, which is there on every system."""
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(str(Path(matplotlib.get_data_path(), "fonts", "ttf", name)), size)


class Panel:
    """The panel's picture for one moment of a run. It is drawn on construction."""

    def __init__(self, setup: Setup, history: RunHistory, controls: Controls) -> None:
        self._setup = setup
        self._history = history
        self._controls = controls
        self._image = Image.new("RGB", (WIDTH, HEIGHT), PANEL)
        self._draw = ImageDraw.Draw(self._image)
        self._draw.line((0, 0, WIDTH, 0), GRID, 3)
        self._draw_heading()
        self._draw_keys()
        if history.latest is not None:
            self._draw_frame(history.latest)
            self._draw_names(history.latest)
            self._draw_measure(0, f"Error ({setup.unit})", ERROR, places=2)
            self._draw_measure(1, "Estimator (ms)", MILLISECONDS, places=2)
            self._draw_measure(2, "Iterations", ITERATIONS, places=0)

    def pixels(self) -> Array:
        """The picture as a (HEIGHT, WIDTH, 3) RGB array."""
        return np.array(self._image)

    def _text(self, x: float, y: float, text: str, colour: str = INK, size: int = 14, bold: bool = False) -> float:
        """Write rightwards from the middle of the left edge, and return the x at which the text ends."""
        font = _font(size, bold)
        self._draw.text((x, y), text, colour, font, anchor="lm")
        return x + font.getlength(text)

    def _draw_heading(self) -> None:
        """The title, the frame's number, and whether the run is finished or paused."""
        latest = self._history.latest
        title = self._setup.title
        if len(title) > LONGEST_TITLE:
            title = title[:LONGEST_TITLE] + "…"
        x = self._text(MARGIN, TOP / 2, title, size=16, bold=True)
        progress = f"frame {latest.number}" if latest else "waiting for the first frame"
        x = self._text(x + MARGIN, TOP / 2, progress, MUTED)
        if self._history.finished:
            self._text(x + MARGIN, TOP / 2, "finished", bold=True)
        elif self._controls.paused:
            self._text(x + MARGIN, TOP / 2, "paused", bold=True)

    def _draw_keys(self) -> None:
        """The line that explains the keys and the mouse."""
        x: float = MARGIN
        for binding in self._controls.bindings():
            right = x + _font(12, True).getlength(binding.key) + 14
            self._draw.rounded_rectangle((x, KEYS_Y - 10, right, KEYS_Y + 10), 4, PAPER, TRUTH.colour)
            self._text(x + 7, KEYS_Y, binding.key, size=12, bold=True)
            x = self._text(right + 6, KEYS_Y, binding.meaning, MUTED, 13) + 18
        self._text(FIGURES_LEFT + NAME_WIDTH, KEYS_Y, "Drag to turn, Ctrl-drag to move, scroll to zoom", MUTED, 13)

    def _draw_frame(self, update: LiveUpdate) -> None:
        """The camera's frame with the leading mode's matches, and their counts."""
        leader = self._controls.leader
        mode = update.modes[leader]
        if update.image is not None:
            self._image.paste(Image.fromarray(_with_matches(update.image, mode)), (MARGIN, TOP))
        inliers = int(np.count_nonzero(mode.inliers))
        outliers = len(mode.inliers) - inliers
        x = self._text(FIGURES_LEFT, TOP / 2, f"{MODES[leader].label} matches:", MUTED)
        for colour, text in ((INLIER, f"{inliers} inliers"), (OUTLIER, f"{outliers} outliers")):
            self._draw.ellipse((x + 14, TOP / 2 - 5, x + 24, TOP / 2 + 5), colour, MUTED)
            x = self._text(x + 30, TOP / 2, text)

    def _draw_names(self, update: LiveUpdate) -> None:
        """Each mode's name in its colour with its state below, and the truth's colour if there is one."""
        for name in self._setup.modes:
            shown = name in self._controls.visible
            colour = MODES[name].colour if shown else MUTED
            state = update.modes[name].state if shown else "hidden"
            y = self._y_of_mode(name)
            self._text(FIGURES_LEFT, y, MODES[name].label, colour, 16, bold=True)
            self._text(FIGURES_LEFT, y + 17, state, INK, 12, bold=state == "lost")
        if np.isfinite(self._history.track(TRUTH_TRACK)[:, POSITION]).any():
            y = CHART_TOP + CHART_HEIGHT - 8
            self._draw.line((FIGURES_LEFT, y, FIGURES_LEFT + 16, y), TRUTH.colour, 8)
            self._text(FIGURES_LEFT + 22, y, TRUTH.label, MUTED, 13)

    def _draw_measure(self, slot: int, heading: str, column: int, places: int) -> None:
        """One `column` of the history in the panel's column `slot`: each mode's present figure, and a chart."""
        left = FIGURES_LEFT + NAME_WIDTH + slot * COLUMN_WIDTH
        recent = {name: self._history.track(name)[-RECENT_FRAMES:, column] for name in self._controls.visible}
        self._text(left, TOP + 10, heading, MUTED, 13)
        for name, values in recent.items():
            self._text(left, self._y_of_mode(name), figure(values[-1], places), size=18)
        self._draw_chart(left + AXIS_WIDTH, left + COLUMN_WIDTH - 12, recent)

    def _draw_chart(self, left: int, right: int, recent: dict[str, Array]) -> None:
        """The chart of the modes' recent values, with its axes."""
        peak = max((np.nan_to_num(values).max() for values in recent.values()), default=0.0)
        limit = _axis_limit(peak)
        bottom = CHART_TOP + CHART_HEIGHT
        self._image.paste(Image.fromarray(_chart(recent, right - left, limit)), (left, CHART_TOP))
        self._draw.line((left, CHART_TOP, left, bottom, right, bottom), MUTED)
        for share in (0.0, 0.5, 1.0):
            self._label(left - 4, bottom - share * CHART_HEIGHT, f"{share * limit:g}", "rm")
        self._label(left, bottom + 2, f"-{RECENT_FRAMES} frames", "la")
        self._label(right, bottom + 2, "now", "ra")

    def _label(self, x: float, y: float, text: str, anchor: str) -> None:
        """Write a small label of an axis. `anchor` is Pillow's."""
        self._draw.text((x, y), text, MUTED, _font(10, False), anchor=anchor)

    def _y_of_mode(self, name: str) -> int:
        """The y of the line that has a mode's name and figures."""
        line = 1 + self._setup.modes.index(name)
        return TOP - 2 + 38 * line


def _with_matches(image: Array, mode: LiveMode) -> Array:
    """The frame at the panel's size, in RGB, with a dot on each inlier and a cross on each outlier."""
    scale = min(FRAME_WIDTH / image.shape[1], FRAME_HEIGHT / image.shape[0])
    small = cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    picture = cv2.cvtColor(small, cv2.COLOR_GRAY2RGB)
    points = np.round((np.asarray(mode.pixels) + 0.5) * scale - 0.5).astype(int)
    inliers = np.asarray(mode.inliers, bool)
    inlier_colour = rgb(INLIER)
    outlier_colour = rgb(OUTLIER)
    for point in points[inliers].tolist():
        cv2.circle(picture, point, 2, inlier_colour, cv2.FILLED, cv2.LINE_AA)
    for point in points[~inliers].tolist():
        cv2.drawMarker(picture, point, outlier_colour, cv2.MARKER_TILTED_CROSS, 6)
    return picture


def _axis_limit(peak: float) -> float:
    """A round number a little above the peak, for the top of an axis."""
    least = max(1.05 * peak, 0.01)
    power = 10.0 ** np.floor(np.log10(least))
    return float(next(factor * power for factor in (1, 2, 4, 6, 10) if factor * power >= least))


def _chart(recent: dict[str, Array], width: int, limit: float) -> Array:
    """The RGB picture of the modes' recent values, from 0 to `limit`.

    The first of two modes is an area below the other's line, so both show where they coincide.
    """
    picture = np.full((CHART_HEIGHT, width, 3), rgb(PAPER), np.uint8)
    picture[CHART_HEIGHT // 2] = rgb(GRID)
    for index, (name, values) in enumerate(recent.items()):
        x = (np.arange(len(values)) + RECENT_FRAMES - len(values)) * (width - 1) / (RECENT_FRAMES - 1)
        y = CHART_HEIGHT * (1.0 - values / limit)
        points = np.column_stack([x, y])
        colour = np.array(rgb(MODES[name].colour))
        is_area = index == 0 and len(recent) > 1
        known_stretches = np.flatnonzero(np.diff(np.r_[False, np.isfinite(values), False])).reshape(-1, 2)
        for start, end in known_stretches:
            if is_area:
                outline = np.vstack([(x[start], CHART_HEIGHT), points[start:end], (x[end - 1], CHART_HEIGHT)])
                pale = WASH * colour + (1.0 - WASH) * 255
                cv2.fillPoly(picture, [_fixed_point(outline)], pale.tolist(), cv2.LINE_AA, SUBPIXEL_BITS)
            else:
                line = _fixed_point(points[start:end])
                cv2.polylines(picture, [line], False, colour.tolist(), 1, cv2.LINE_AA, SUBPIXEL_BITS)
    return picture


def _fixed_point(points: Array) -> Array:
    """Pixel coordinates as integers with SUBPIXEL_BITS fractional bits."""
    return (points * 2**SUBPIXEL_BITS).astype(np.int32)
