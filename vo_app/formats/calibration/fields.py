"""The named fields of a calibration file, with a record of those that were understood."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from vo_app.errors import InputError
from vo_app.formats.calibration.cameras import intrinsics_of, make_camera, unusable_lens
from vo_app.formats.calibration.leftovers import check_leftover
from vo_app.formats.files import File
from vo_app.formats.text import parse_number
from vo_app.geometry.camera import Camera, Lens

COEFFICIENTS = {"radtan": ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"), "fisheye": ("k1", "k2", "k3", "k4")}
_INTRINSICS = re.compile(r"fx|flx|k|mtx|cameramatrix|intrinsic(s|matrix)")


def plain(name: str) -> str:
    """`Camera.fx`, `image_Width` and `plumb-bob` as `fx`, `imagewidth` and `plumbbob`."""
    return re.sub(r"^camera1?\.|[^a-z0-9]", "", name.lower())


def sections_of(path: File, value: Any, notes: list[str], outer: "Fields | None" = None) -> Iterator["Fields"]:
    if isinstance(value, dict):
        yield (outer := Fields(path, value, notes, outer))
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from sections_of(path, item, notes, outer)


class Fields:
    """One mapping. A name that it lacks is looked for in the mappings around it. Names are given `plain`."""

    def __init__(self, path: File, section: dict[str, Any], notes: list[str], outer: "Fields | None" = None) -> None:
        self.path, self.notes, self._outer = path, notes, outer
        self._fields = {plain(name): (name, value) for name, value in section.items()}
        self._read: set[str] = set()

    def has(self, *names: str) -> bool:
        """Whether it has any of them itself."""
        return any(name in self._fields for name in names)

    def _entry(self, *names: str) -> tuple[str, Any]:
        for name in filter(self.has, names):
            self._read.add(name)
            return self._fields[name]
        return self._outer._entry(*names) if self._outer else ("", None)

    def value(self, *names: str) -> Any:
        """Of the first of the names that is there."""
        return self._entry(*names)[1]

    def numbers(self, *names: str) -> list[float]:
        """The same, flattened; none if there is no such field."""
        written, value = self._entry(*names)
        try:
            return [parse_number("" if item is None else str(item)) for item in _flatten(value)] if written else []
        except InputError as error:
            raise InputError(f"{self.path}: in {written}, {error}.") from None

    def each(self, *names: str) -> list[float]:
        return [number for name in names for number in self.numbers(name)]

    def inner(self, name: str) -> "Fields":
        if not isinstance(value := self.value(name), dict | None):
            raise InputError(f"{self.path}: {self._entry(name)[0]} should hold named values.")
        return Fields(self.path, value or {}, self.notes, self)

    def lens(self, models: Mapping[str, Lens], *names: str) -> Lens | None:
        """What the fields of these names call it. A model that the dialect's table lacks is refused."""
        named = [str(value) for value in map(self.value, names) if isinstance(value, str | int)]
        for model in named:
            if plain(model) not in models:
                raise unusable_lens(self.path, model)
        lenses = [models[plain(model)] for model in named]
        return next((lens for lens in lenses if lens != "radtan"), lenses[0] if lenses else None)

    def intrinsics(self, *names: str) -> list[float]:
        """fx, fy, cx and cy, from a field with them or with a matrix."""
        numbers = self.numbers(*names)
        return numbers if len(numbers) == 4 else intrinsics_of(self.path, numbers, self.notes)

    def coefficients(self, names: Sequence[str]) -> list[float]:
        """Up to the last one that is given; any that is left out is zero."""
        given = [self.numbers(name) for name in names]
        count = max((index + 1 for index, numbers in enumerate(given) if numbers), default=0)
        return [number for numbers in given[:count] for number in numbers or [0.0]]

    def camera(
        self, intrinsics: Sequence[float], lens: Lens, distortion: Sequence[float], size: Sequence[float]
    ) -> Camera:
        """To be called last: it refuses a file in which a part of the lens or the size has not been read."""
        camera = make_camera(self.path, intrinsics, lens, distortion, size)
        for written, value in self.unread():
            self.notes.extend(check_leftover(self.path, written, plain(written), list(_flatten(value)), camera))
        return camera

    def unread(self) -> Iterator[tuple[str, Any]]:
        for name, (written, value) in self._fields.items():
            if name not in self._read:
                yield from _entries(written, value)
        yield from self._outer.unread() if self._outer else ()


def _entries(written: str, value: Any) -> Iterator[tuple[str, Any]]:
    """A field and those inside it, unless it is a camera of its own."""
    inside = value if isinstance(value, dict) and "data" not in map(plain, value) else {}
    if not any(_INTRINSICS.fullmatch(plain(name)) for name in inside):
        yield written, value
        for entry in inside.items():
            yield from _entries(*entry)


def _flatten(value: Any) -> Iterator[Any]:
    if isinstance(value, dict):  # A matrix with rows, cols and data, or values by name.
        value = next((item for name, item in value.items() if name.lower() == "data"), list(value.values()))
    if isinstance(value, list):
        for item in value:
            yield from _flatten(item)
    else:
        yield value
