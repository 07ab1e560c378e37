"""Decodes frames and finds their features on worker threads, a bounded way ahead of the tracker."""

import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue
from typing import NamedTuple

from vo_app.datasets.recording import Frame
from vo_app.errors import InputError
from vo_app.odometry.view import View, unseen
from vo_app.pipeline.cores import available_cores

_MOST_DEFAULT_WORKERS = 4
"""The tracker's own thread cannot use the frames of more."""


class Prefetched(NamedTuple):
    view: View
    problem: str | None
    """Why the frame could not be read."""
    following: View | None = None
    """The next frame's view, if it is ready."""


_Pending = Future[Prefetched] | Exception | None


def prefetch(
    frames: Iterable[Frame], view_of: Callable[[Frame], View], workers: int | None, ahead: int | None = None
) -> Generator[Prefetched, None, None]:
    """The frames in order. Close the generator to stop the threads.

    At most `ahead` frames are in work or waiting, that in the tracker's hands included.
    """
    workers = workers or min(available_cores(), _MOST_DEFAULT_WORKERS)
    pending: SimpleQueue[_Pending] = SimpleQueue()
    room, stopped = threading.Semaphore((ahead or 2 * workers + 2) - 1), threading.Event()
    pool = ThreadPoolExecutor(workers, "features")

    def feed() -> None:  # On a thread of its own, since a video is decoded as it is iterated.
        try:
            for frame in frames:
                pending.put(pool.submit(_prefetched, frame, view_of))
                room.acquire()  # Before the next frame is fetched, so that a camera's is fresh.
                if stopped.is_set():
                    break
            pending.put(None)
        except Exception as error:
            pending.put(error)

    feeder = threading.Thread(target=feed, name="frames", daemon=True)
    feeder.start()
    try:
        peeked: list[_Pending] = []
        while (item := peeked.pop() if peeked else pending.get()) is not None:
            if isinstance(item, Exception):
                raise item
            found, peeked = item.result(), [] if pending.empty() else [pending.get()]
            yield found._replace(following=_ready_view(peeked[0])) if peeked else found
            room.release()
    finally:
        stopped.set()
        room.release()
        pool.shutdown(wait=False, cancel_futures=True)
        feeder.join(0.2)


def _ready_view(item: _Pending) -> View | None:
    return item.result().view if isinstance(item, Future) and item.done() and not item.exception() else None


def _prefetched(frame: Frame, view_of: Callable[[Frame], View]) -> Prefetched:
    try:
        return Prefetched(view_of(frame), None)
    except InputError as error:
        return Prefetched(unseen(frame.number, frame.time_s), str(error))
