"""Keeps the few frames that the report shows."""

from vo_app.evaluation.results import Picture
from vo_app.odometry.tracker import Tracked
from vo_app.odometry.view import View

_SHOWN, _APART = 6, 5
"""Frames closer than so many would show the same trouble."""


class Weakest:
    def __init__(self) -> None:
        self.pictures: list[Picture] = []
        """The fewest inliers first."""

    def add(self, row: int, view: View, tracked: Tracked) -> None:
        if not view.image.size or (tracked.step.state == "still" and not tracked.step.matches):
            return
        new = Picture(row, view.image, view.pixels[tracked.features], tracked.inliers & (tracked.step.state != "lost"))
        near = [picture for picture in self.pictures if row - picture.row < _APART]
        others = [picture for picture in self.pictures if row - picture.row >= _APART]
        self.pictures = sorted([*others, min([*near, new], key=_support)], key=_support)[:_SHOWN]


def _support(picture: Picture) -> int:
    return int(picture.inliers.sum())
