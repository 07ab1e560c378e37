"""How many cores there are, and who gets to use them."""

import os
from functools import cache

import cv2
from threadpoolctl import threadpool_limits


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def keep_libraries_to_one_thread() -> None:
    """Our own threads and processes fill the cores. It also keeps sums in one order, and so results identical."""
    cv2.setNumThreads(1)
    threadpool_limits(1)
