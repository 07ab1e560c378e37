"""Footage that does not wait: frames that the tracker has no time for are dropped."""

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
from vo_app.datasets.live.connection import ReceivedFrame, receive_frames
from vo_app.datasets.recording import Frame, Recording
from vo_app.errors import InputError
from vo_app.formats.images import check_frame_size, size_of
from vo_app.formats.reading.addresses import HIDDEN, Address
from vo_app.geometry.camera import Size

RETRY_S = 10.0
"""After so long without a frame, the run ends."""
MAX_FRAMES = 1_000_000
"""The most frames that a live run takes."""
_RECONNECT_PAUSE_S = 0.5
"""The pause between two attempts to connect."""
_QUEUE_LENGTH = 16
"""The most frames that may wait for the tracker. A network delivers in bursts, so some must be able to."""
_MAX_WAIT_S = 0.5
"""Once a frame has waited longer than this, all but the newest are dropped."""
_OVERLOAD_S = 2.0
"""For so long after a frame was dropped, none may wait: the tracker gets only the newest."""
_CLOCK_JUMP_S = 5.0
"""A camera's clock that departs so far from ours has been reset."""
_MIN_INTERVAL_S = 1e-3
"""The least time from one frame to the next, which keeps the times increasing."""
_POLL_S = 0.1
"""How often a waiting thread checks whether the footage has ended."""


class _QueuedFrame(NamedTuple):
    """A frame that waits for the tracker."""

    frame: Frame
    arrived_s: float
    """When it arrived, on the monotonic clock. It is infinite for a recorded frame, which is never too old."""


class Live:
    """The `Footage` of a live camera. A thread receives the frames, numbers them and times them from the first.

    The constructor waits for the first frame. `note` is told when the stream breaks.
    """

    count = None
    """A live camera has no known number of frames."""
    size = (0, 0)
    """The width and height of the first frame, once it has arrived."""

    def __init__(self, address: Address, frames: slice, note: Callable[[str], None]) -> None:
        if any(bound is not None and bound < 0 for bound in (frames.start, frames.stop, frames.step)):
            raise InputError("A live camera has no end to count from. Give --frames numbers of 0 or more.")
        self.dropped = 0
        """The number of chosen frames that the tracker had no time for."""
        self._address = address
        self._note = note
        self._numbers = range(sys.maxsize)[frames][:MAX_FRAMES]
        self._queue: deque[_QueuedFrame] = deque()
        self._changed = threading.Condition()
        self._ended = threading.Event()
        self._received_count = 0
        self._first_arrival_s = 0.0
        self._latest_time_s = -1.0
        self._overloaded_until_s = 0.0
        self._problem = "it delivers no frames"

        self._thread = threading.Thread(target=self._receive, name="camera", daemon=True)
        self._thread.start()
        self._wait_for_first_frame()

    def __iter__(self) -> Iterator[Frame]:
        while True:
            with self._changed:
                while not self._queue and not self._ended.is_set():
                    self._changed.wait(_POLL_S)
                if not self._queue:
                    return
                if self._is_overloaded():
                    self._drop_all_but(1)
                frame = self._queue.popleft().frame
                self._changed.notify_all()
            yield frame

    def close(self) -> None:
        """Stop receiving, and wait briefly for the thread to end."""
        self._ended.set()
        self._thread.join(0.5)

    def _wait_for_first_frame(self) -> None:
        with self._changed:
            while not self._received_count and not self._ended.is_set():
                self._changed.wait(_POLL_S)
        if self._received_count:
            return
        message = f"{self._address} cannot be opened: {self._problem}."
        if HIDDEN in self._address.secret:
            message += " A run's own files hold no password, so give --input again."
        raise InputError(message)

    def _is_overloaded(self) -> bool:
        """Whether the oldest frame has waited too long, or a frame was dropped a short while ago."""
        now_s = monotonic()
        waited_s = now_s - self._queue[0].arrived_s
        return waited_s > _MAX_WAIT_S or now_s < self._overloaded_until_s

    def _drop_all_but(self, kept: int) -> None:
        """Drop the oldest frames, until no more than `kept` wait."""
        while len(self._queue) > kept:
            self._queue.popleft()
            self.dropped += 1
            self._overloaded_until_s = monotonic() + _OVERLOAD_S

    def _receive(self) -> None:
        """Run the receiving thread: connect, and connect again whenever a stream that has delivered frames breaks."""
        broke_at_s = monotonic()
        try:
            while not self._ended.is_set():
                count_before = self._received_count
                try:
                    self._read_one_connection()
                    self._problem = "it ended"
                except (ConnectionError, InputError) as error:
                    self._problem = str(error).rstrip(".")
                if self._ended.is_set() or not self._received_count:
                    return
                if self._received_count > count_before:
                    broke_at_s = monotonic()
                    self._note(
                        f"The stream broke after frame {self._received_count - 1}: {self._problem}. "
                        f"Trying again for {RETRY_S:.0f} s."
                    )
                if monotonic() - broke_at_s >= RETRY_S:
                    self._note(f"{self._address} did not come back, so the run ends.")
                    return
                self._ended.wait(_RECONNECT_PAUSE_S)
        finally:
            self._ended.set()

    def _read_one_connection(self) -> None:
        """Queue the frames of one connection until it ends. They are timed by the camera's clock, if it has one."""
        clock_offset_s = None  # Our time less the camera's.
        is_recorded = False
        with closing(receive_frames(self._address)) as arriving:
            for received in arriving:
                is_recorded = received.is_recorded
                time_s = self._arrival_time_s(received)
                earliest_s = self._latest_time_s + _MIN_INTERVAL_S
                if received.stamp_s is not None:
                    if clock_offset_s is None or _has_jumped(received.stamp_s + clock_offset_s, time_s, is_recorded):
                        clock_offset_s = max(time_s, earliest_s) - received.stamp_s
                    time_s = received.stamp_s + clock_offset_s
                self._latest_time_s = max(time_s, earliest_s)
                self._enqueue(received, self._latest_time_s)
                if self._ended.is_set():
                    return
        if is_recorded:  # A file that has ended is not played again.
            self._ended.set()

    def _arrival_time_s(self, received: ReceivedFrame) -> float:
        """Return the seconds since the first frame arrived. The first one starts that clock, and sets the size."""
        if self._received_count:
            return monotonic() - self._first_arrival_s
        self.size = size_of(received.bgr())
        self._first_arrival_s = monotonic()
        return 0.0

    def _enqueue(self, received: ReceivedFrame, time_s: float) -> None:
        """Number a frame, and queue it if it is chosen. A recorded frame waits for room; a live one makes room."""
        number = self._received_count
        name = f"frame {number} of the camera"
        frame = Frame(number, time_s, name, partial(_grey, received.bgr, self.size, name), received.bgr)
        with self._changed:
            while received.is_recorded and len(self._queue) >= _QUEUE_LENGTH and not self._ended.is_set():
                self._changed.wait(_POLL_S)
            if number in self._numbers:
                self._drop_all_but(_QUEUE_LENGTH - 1)
                arrived_s = np.inf if received.is_recorded else monotonic()
                self._queue.append(_QueuedFrame(frame, arrived_s))
            self._received_count += 1
            if self._received_count >= self._numbers.stop:
                self._ended.set()
            self._changed.notify_all()


def _has_jumped(camera_time_s: float, arrival_time_s: float, is_recorded: bool) -> bool:
    """Whether the camera's clock has been reset. A recording arrives at any pace, so its clock is always trusted."""
    return abs(camera_time_s - arrival_time_s) > _CLOCK_JUMP_S and not is_recorded


def _grey(read_bgr: Callable[[], Array], size: Size, name: str) -> Image:
    image = read_bgr()
    check_frame_size(image, size, name)
    return np.asarray(cv2.cvtColor(image, cv2.COLOR_BGR2GRAY))


def open_live(address: Address, frames: slice, note: Callable[[str], None]) -> Recording:
    """Connect to a camera or a stream, and wait for its first frame. `note` is told when the stream breaks."""
    device_number = re.sub(r"[^0-9]", "", address.secret)
    name = f"camera-{device_number}" if address.is_device else "stream"
    return Recording(name, Live(address, frames, note))
