"""A plain folder of images."""

import re
from collections import defaultdict
from math import nan
from pathlib import Path

import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.recording import Recording
from vo_app.datasets.stills import Still, Stills, list_images, note_strays, stem, timed_stills
from vo_app.formats import exif
from vo_app.formats.files import File
from vo_app.formats.gps.fixes import Fixes
from vo_app.formats.times import spread_evenly, to_seconds

_TIMESTAMP = re.compile(r"1\d{9}(\.\d+|\d{3}|\d{6}|\d{9})")
"""Since 1970: in seconds with a fraction, or in milli-, micro- or nanoseconds."""
_TIME_IN_NAME = re.compile(rf"\D*({_TIMESTAMP.pattern}|\d+\.(0|\d*[1-9]))\D*")
_CLEAR_MAJORITY = 0.75
_SECOND_STREAM = re.compile(r"depth|disp|mask|seg|label|conf|normal|right")


def open_folder(folder: Path, frames: slice, rate_hz: float | None = None) -> Recording:
    notes: list[str] = []
    files = _without_strays(list_images(folder), notes)
    tags = {files[0].name: exif.read_tags(folder / files[0].name)}
    if exif.time_s(first := tags[files[0].name]) or exif.place(first):
        tags = {file.name: exif.read_tags(folder / file.name) for file in files}
    stills = _timed(folder, files, [exif.time_s(one) for one in tags.values()], rate_hz, notes)

    def gps(notes: list[str]) -> Fixes | None:
        places = [exif.place(tags.get(still.file.name, {})) for still in stills]
        fixes = ((still.time_s, *(place or (nan, nan, nan))) for still, place in zip(stills, places, strict=True))
        return Fixes.checked(fixes, "the photos' EXIF", notes) if any(places) else None

    footage = Stills(stills, frames, folder)
    return Recording(folder.name, footage, notes=tuple(notes), hint=exif.lens_hint(first), gps=gps)


def _timed(
    folder: Path, files: list[File], taken_s: list[float | None], rate_hz: float | None, notes: list[str]
) -> list[Still]:
    if rate_hz:
        return [Still(number, number / rate_hz, file) for number, file in _number(files).items()]
    stamped = all(_TIMESTAMP.fullmatch(stem(file)) for file in files)
    if not stamped and (times_file := folder / "times.txt").is_file():
        return timed_stills(_number(files), times_file, notes)
    if stamps := _stamps_in_names(files):
        notes.append("The frames' times are taken from their names.")
        return _in_order(files, to_seconds(np.array(stamps, float)))
    if len(taken_s) < len(files) or None in taken_s or len(set(taken_s)) < 2:
        return timed_stills(_number(files), None, notes)
    notes.append("The photos' times, and so their order, are taken from their EXIF.")
    return _in_order(files, np.array(taken_s))


def _stamps_in_names(files: list[File]) -> list[str]:
    """Unix timestamps, or seconds such as 0.1, 0.15 and 0.2. `take1.001` and its like only count frames."""
    stamps = [found[1] for file in files if (found := _TIME_IN_NAME.fullmatch(stem(file)))]
    ragged = len({len(stamp.partition(".")[2]) for stamp in stamps}) > 1
    return stamps if len(stamps) == len(files) and (ragged or all(map(_TIMESTAMP.fullmatch, stamps))) else []


def _in_order(files: list[File], times_s: Array) -> list[Still]:
    order = np.argsort(times_s, kind="stable")
    return [Still(k, time_s, files[order[k]]) for k, time_s in enumerate(spread_evenly(times_s[order]).tolist())]


def _without_strays(files: list[File], notes: list[str]) -> list[File]:
    """Where most names differ only in their digits, the others are no frames: a mask, say, or a preview."""
    kinds = defaultdict[str, list[File]](list)
    for file in files:
        kinds[re.sub(r"\d+", "0", stem(file).casefold())].append(file)
    largest = max(kinds.values(), key=len)
    numbers = _digits(largest)
    streams = [kind for kind, group in kinds.items() if _digits(group) == numbers]
    if len(streams) > 1 < len(largest):  # Such as colour and depth, or left and right, with the same numbers.
        largest = kinds[min(streams, key=lambda kind: (bool(_SECOND_STREAM.search(kind)), kind))]
    elif len(largest) < _CLEAR_MAJORITY * len(files):
        return files
    kept = {file.name for file in largest}
    note_strays([file for file in files if file.name not in kept], notes)
    return largest


def _digits(files: list[File]) -> list[list[str]]:
    return [re.findall(r"\d+", stem(file)) for file in files]


def _number(files: list[File]) -> dict[int, File]:
    """Names that count from 0 are frame numbers, gaps and all. Any others only give the order."""
    named = {int(stem(file)): file for file in files if stem(file).isdecimal()}
    return named if len(named) == len(files) and 0 in named else dict(enumerate(files))
