"""Footage that does not wait: what the tracker has no time for is dropped."""

import re
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from time import monotonic
from typing import NamedTuple

import cv2
import numpy as np

from vo_app.arrays import Array, Image
from vo_app.datasets.live.connection import Shot, shots
from vo_app.datasets.recording import Frame, Recording
from vo_app.errors import InputError
from vo_app.formats.addresses import HIDDEN, Address
from vo_app.formats.images import check_frame_size, size_of
from vo_app.geometry.camera import Size

RETRY_S = 10.0
"""After so long without a frame, the run ends."""
MOST_FRAMES = 1_000_000
_PAUSE_S = 0.5
_WAITING, _SLACK_S, _OVERLOAD_S = 16, 0.5, 2.0
"""A network delivers in bursts, so frames may wait a little. Once one has waited too long, for a while none may."""
_JUMP_S = 5.0
"""A camera's clock that departs so far from ours has been reset."""


class _Arrival(NamedTuple):
    frame: Frame
    at_s: float


class Live:
    """A thread receives the frames. They are numbered as they arrive, and timed from the first."""

    count, size = None, (0, 0)

    def __init__(self, address: Address, frames: slice, note: Callable[[str], None]) -> None:
        if any(bound is not None and bound < 0 for bound in (frames.start, frames.stop, frames.step)):
            raise InputError("A live camera has no end to count from. Give --frames numbers of 0 or more.")
        self._address, self._note, self._numbers = address, note, range(sys.maxsize)[frames][:MOST_FRAMES]
        self._waiting, self._changed, self._ended = deque[_Arrival](), threading.Condition(), threading.Event()
        self._received, self._last_s, self._started_s, self._overloaded_until_s = 0, -1.0, 0.0, 0.0
        self.dropped, self._problem = 0, "it delivers no frames"
        self._thread = threading.Thread(target=self._receive, name="camera", daemon=True)
        self._thread.start()
        with self._changed:
            while not (self._received or self._ended.is_set()):
                self._changed.wait(0.1)
        if not self._received:
            cure = " A run's own files hold no password, so give --input again." * (HIDDEN in address.secret)
            raise InputError(f"{address} cannot be opened: {self._problem}.{cure}")

    def __iter__(self) -> Iterator[Frame]:
        while True:
            with self._changed:
                while not (self._waiting or self._ended.is_set()):
                    self._changed.wait(0.1)
                if not self._waiting:
                    return
                if (now_s := monotonic()) - self._waiting[0].at_s > _SLACK_S or now_s < self._overloaded_until_s:
                    self._drop_all_but(1)
                frame = self._waiting.popleft().frame
                self._changed.notify_all()
            yield frame

    def close(self) -> None:
        self._ended.set()
        self._thread.join(0.5)

    def _drop_all_but(self, kept: int) -> None:
        while len(self._waiting) > kept:
            self._waiting.popleft()
            self.dropped, self._overloaded_until_s = self.dropped + 1, monotonic() + _OVERLOAD_S

    def _receive(self) -> None:
        heard_s = monotonic()
        try:
            while not self._ended.is_set():
                before = self._received
                try:
                    self._follow()
                    self._problem = "it ended"
                except (ConnectionError, InputError) as error:
                    self._problem = str(error).rstrip(".")
                if self._ended.is_set() or not self._received:
                    return
                if self._received > before:
                    heard_s = monotonic()
                    self._note(
                        f"The stream broke after frame {self._received - 1}: {self._problem}. "
                        f"Trying again for {RETRY_S:.0f} s."
                    )
                if monotonic() - heard_s >= RETRY_S:
                    self._note(f"{self._address} did not come back, so the run ends.")
                    return
                self._ended.wait(_PAUSE_S)
        finally:
            self._ended.set()

    def _follow(self) -> None:
        """One connection, until it ends."""
        offset_s, shot = None, None
        with closing(shots(self._address)) as arriving:
            for shot in arriving:
                if not self._received:
                    self.size, self._started_s = size_of(shot.bgr()), monotonic()
                time_s = monotonic() - self._started_s if self._received else 0.0
                if shot.stamp_s is not None:
                    if offset_s is None or (abs(shot.stamp_s + offset_s - time_s) > _JUMP_S and not shot.is_recorded):
                        offset_s = max(time_s, self._last_s + 1e-3) - shot.stamp_s
                    time_s = shot.stamp_s + offset_s
                self._last_s = max(time_s, self._last_s + 1e-3)
                self._add(shot)
                if self._ended.is_set():
                    return
        if shot and shot.is_recorded:
            self._ended.set()

    def _add(self, shot: Shot) -> None:
        number, name = self._received, f"frame {self._received} of the camera"
        frame = Frame(number, self._last_s, name, partial(_grey, shot.bgr, self.size, name), shot.bgr)
        with self._changed:
            while shot.is_recorded and len(self._waiting) >= _WAITING and not self._ended.is_set():
                self._changed.wait(0.1)
            if number in self._numbers:
                self._drop_all_but(_WAITING - 1)
                self._waiting.append(_Arrival(frame, np.inf if shot.is_recorded else monotonic()))
            self._received += 1
            if self._received >= self._numbers.stop:
                self._ended.set()
            self._changed.notify_all()


def _grey(bgr: Callable[[], Array], size: Size, name: str) -> Image:
    check_frame_size(image := bgr(), size, name)
    return np.asarray(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY))


def open_live(address: Address, frames: slice, note: Callable[[str], None]) -> Recording:
    name = f"camera-{re.sub(r'[^0-9]', '', address.secret)}" if address.is_device else "stream"
    return Recording(name, Live(address, frames, note))
