"""Takes the matching off the tracker's thread, where that thread is what the frames wait for."""

from concurrent.futures import Executor, Future

from vo_app.arrays import Array
from vo_app.features.detection import FeatureOptions
from vo_app.sensors.view import View
from vo_app.tracking.two_view.descriptor_matcher import DescriptorMatcher

_LEAST_STREAK = 3
"""After so many views in a row that were matched with the one before, the next is expected to be too."""


class LookAheadMatcher(DescriptorMatcher):
    """It gives the same matches as its base class. A wrong expectation costs time on another thread, and no more."""

    def __init__(self, options: FeatureOptions, executor: Executor) -> None:
        super().__init__(options)
        self._executor = executor
        self._jobs: dict[tuple[int, int], Future[Array]] = {}
        self._consecutive = (-1, -1)
        """The numbers of the last view and of the current one."""
        self._consecutive_was_asked = False
        self._streak = 0

    def begin(self, view: View, following: View | None) -> None:
        """Call this before `view` is tracked. `following` is the next view, if its features are there already."""
        self._consecutive = (self._consecutive[1], view.number)
        self._streak = self._streak + 1 if self._consecutive_was_asked else 0
        self._consecutive_was_asked = False
        self._jobs = {numbers: job for numbers, job in self._jobs.items() if numbers == self._consecutive}
        if following is not None and self._streak >= _LEAST_STREAK:
            self._jobs[view.number, following.number] = self._executor.submit(super()._find, view, following)

    def _find(self, reference: View, view: View) -> Array:
        numbers = (reference.number, view.number)
        self._consecutive_was_asked |= numbers == self._consecutive
        job = self._jobs.pop(numbers, None)
        if job is None or job.cancel():
            return super()._find(reference, view)
        return job.result()
