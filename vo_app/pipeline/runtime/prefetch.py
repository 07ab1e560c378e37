"""Decodes frames and finds their features on worker threads, a bounded number of frames ahead of the tracker."""

import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue
from typing import NamedTuple

from vo_app.datasets.recording import Frame
from vo_app.errors import InputError
from vo_app.pipeline.runtime.cores import available_cores
from vo_app.sensors.view import View, unreadable_view

_MOST_DEFAULT_WORKERS = 4
"""The tracker's one thread cannot use the frames of more workers."""
_FEEDER_WAIT_S = 0.2
"""How long to wait for the thread that reads the frames. It may be blocked on a camera."""


class Prefetched(NamedTuple):
    """A frame that is ready for the tracker."""

    view: View
    problem: str | None
    """Why the frame could not be read, if it could not."""
    following: View | None = None
    """The next frame's view, if that is ready too."""


_Item = Future[Prefetched] | Exception | None
"""What the queue holds: a frame in work, the error that ended the footage, or None for its end."""


def prefetch(
    frames: Iterable[Frame], view_of: Callable[[Frame], View], workers: int | None, ahead: int | None = None
) -> Generator[Prefetched, None, None]:
    """The frames' views, in order. Close the generator to stop the threads.

    At most `ahead` frames are in work or waiting, the one in the tracker's hands included.
    """
    workers = workers or min(available_cores(), _MOST_DEFAULT_WORKERS)
    queue: SimpleQueue[_Item] = SimpleQueue()
    room = threading.Semaphore((ahead or 2 * workers + 2) - 1)
    stopped = threading.Event()
    pool = ThreadPoolExecutor(workers, "features")

    def feed() -> None:
        """It has a thread of its own, since a video is decoded as it is iterated."""
        try:
            for frame in frames:
                queue.put(pool.submit(_prepare, frame, view_of))
                room.acquire()  # Before the next frame is fetched, so that a camera's is fresh.
                if stopped.is_set():
                    break
            queue.put(None)
        except Exception as error:
            queue.put(error)

    feeder = threading.Thread(target=feed, name="frames", daemon=True)
    feeder.start()
    try:
        for prefetched in _drain(queue):
            yield prefetched
            room.release()
    finally:
        stopped.set()
        room.release()
        pool.shutdown(wait=False, cancel_futures=True)
        feeder.join(_FEEDER_WAIT_S)


def _drain(queue: SimpleQueue[_Item]) -> Iterator[Prefetched]:
    """Wait for each frame in turn, and look whether the next one is ready without waiting for that."""
    item = queue.get()
    while item is not None:
        if isinstance(item, Exception):
            raise item
        prefetched = item.result()
        if queue.empty():
            yield prefetched
            item = queue.get()
        else:
            item = queue.get()
            yield prefetched._replace(following=_view_if_ready(item))


def _view_if_ready(item: _Item) -> View | None:
    if isinstance(item, Future) and item.done() and not item.exception():
        return item.result().view
    return None


def _prepare(frame: Frame, view_of: Callable[[Frame], View]) -> Prefetched:
    try:
        return Prefetched(view_of(frame), None)
    except InputError as error:
        return Prefetched(unreadable_view(frame.number, frame.time_s), str(error))
