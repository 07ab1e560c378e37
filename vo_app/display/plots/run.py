"""Writes a run's trajectory.png, errors.png and timing.png.

They are also drawn after Ctrl-C, so they must be quick: margins are fixed instead of measured, ticks
are few, and long series are cut down to what the pixels can show.
"""

from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from vo_app.display.plots.series import error_plot, timing_plot
from vo_app.display.plots.style import DPI, house_style
from vo_app.display.plots.trajectory import trajectory_plot
from vo_app.evaluation.results import RunResult


def write_plots(result: RunResult, folder: Path) -> None:
    """Write the three plots of a run into its folder."""
    plots = {"trajectory": trajectory_plot, "errors": error_plot, "timing": timing_plot}
    with house_style():
        for name, plot in plots.items():
            canvas = FigureCanvasAgg(plot(result))
            canvas.draw()
            picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            picture.save(folder / f"{name}.png", dpi=(DPI, DPI), compress_level=2)
