"""Keeps the few frames that the report shows: those with the fewest inliers."""

import numpy as np

from vo_app.evaluation.results import Picture
from vo_app.sensors.view import View
from vo_app.tracking.step import TrackingResult

_SHOWN = 6
_LEAST_APART = 5
"""Frames that are closer than so many would show the same trouble."""


class WeakestFrames:
    """Of one mode."""

    def __init__(self) -> None:
        self.pictures: list[Picture] = []
        """The fewest inliers first."""

    def add(self, row: int, view: View, result: TrackingResult) -> None:
        """Consider the next frame. The first of a run, and one that could not be read, have nothing to show."""
        is_first = result.step.state == "still" and not result.step.matches
        if is_first or not view.image.size:
            return
        new = Picture(row, view.image, view.pixels[result.features], result.inliers)
        nearby = [picture for picture in self.pictures if row - picture.row < _LEAST_APART]
        earlier = [picture for picture in self.pictures if row - picture.row >= _LEAST_APART]
        weakest_nearby = min([*nearby, new], key=_inlier_count)
        self.pictures = sorted([*earlier, weakest_nearby], key=_inlier_count)[:_SHOWN]


def _inlier_count(picture: Picture) -> int:
    return int(np.count_nonzero(picture.inliers))
