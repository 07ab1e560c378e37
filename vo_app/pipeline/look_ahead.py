"""Takes the matching off the tracker's thread, where that thread is what the frames wait for."""

from concurrent.futures import Executor, Future

from vo_app.arrays import Array
from vo_app.odometry.parallax import Pairing
from vo_app.odometry.view import View

_LEAST_RUN = 3
"""After so many views in a row that were matched with the one before, the next is expected to be too."""


class LookAhead(Pairing):
    """Gives the same matches as `Pairing`. A wrong expectation costs time on another thread, and nothing else."""

    def __init__(self, ratio: float, mutual: bool, executor: Executor) -> None:
        super().__init__(ratio, mutual)
        self._executor, self._started = executor, dict[tuple[int, int], Future[Array]]()
        self._neighbours, self._run, self._needed = (-1, -1), 0, False

    def begin(self, view: View, following: View | None) -> None:
        """Before `view` is tracked. `following` is the next one, if its features are there already."""
        self._neighbours = self._neighbours[1], view.number
        self._run, self._needed = self._run + 1 if self._needed else 0, False
        self._started = {key: job for key, job in self._started.items() if key == self._neighbours}
        if following is not None and self._run >= _LEAST_RUN:
            self._started[view.number, following.number] = self._executor.submit(super()._find, view, following)

    def _find(self, keyframe: View, view: View) -> Array:
        key = keyframe.number, view.number
        self._needed |= key == self._neighbours
        job = self._started.pop(key, None)
        return super()._find(keyframe, view) if job is None or job.cancel() else job.result()
