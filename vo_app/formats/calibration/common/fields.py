"""The named fields of a calibration file, with a record of those that were understood."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from vo_app.errors import InputError
from vo_app.formats.calibration.common.cameras import intrinsics_of, make_camera, unusable_lens
from vo_app.formats.calibration.common.leftovers import check_leftover
from vo_app.formats.reading.files import File
from vo_app.formats.reading.text import parse_number
from vo_app.geometry.camera import Camera, Lens

COEFFICIENTS = {"radtan": ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"), "fisheye": ("k1", "k2", "k3", "k4")}
"""The names of each lens's distortion coefficients, in OpenCV's order."""
_INTRINSICS = re.compile(r"fx|flx|k|mtx|cameramatrix|intrinsic(s|matrix)")
"""The name of a field with intrinsics. A mapping that has one describes a camera of its own."""


def plain(name: str) -> str:
    """Normalise a name: `Camera.fx`, `image_Width` and `plumb-bob` become `fx`, `imagewidth` and `plumbbob`."""
    return re.sub(r"^camera1?\.|[^a-z0-9]", "", name.lower())


def has_named_values(value: object) -> bool:
    """Whether a value is a mapping, other than a matrix with `rows`, `cols` and `data`."""
    return isinstance(value, dict) and "data" not in map(plain, value)


def sections_of(path: File, value: Any, notes: list[str], outer: "Fields | None" = None) -> Iterator["Fields"]:
    """Yield every mapping in a parsed document, each before those inside it."""
    if isinstance(value, dict):
        section = Fields(path, value, notes, outer)
        yield section
        for item in value.values():
            yield from sections_of(path, item, notes, section)
    elif isinstance(value, list):
        for item in value:
            yield from sections_of(path, item, notes, outer)


class Fields:
    """One mapping of a document. A name that it lacks is looked for in the mappings around it.

    Its methods take names as `plain` spells them, and record each field that they read.
    """

    def __init__(self, path: File, section: dict[str, Any], notes: list[str], outer: "Fields | None" = None) -> None:
        self.path = path
        self.notes = notes
        self._outer = outer
        self._fields = {plain(name): (name, value) for name, value in section.items()}
        self._read: set[str] = set()

    def has(self, *names: str) -> bool:
        """Whether this mapping itself has any of the names."""
        return any(name in self._fields for name in names)

    def value(self, *names: str) -> Any:
        """Return the value of the first of the names that is there, or None."""
        _, value = self._look_up(*names)
        return value

    def numbers(self, *names: str) -> list[float]:
        """Return the flattened numbers of the first of the names that is there, or none."""
        written_name, value = self._look_up(*names)
        if not written_name:
            return []
        texts = ["" if item is None else str(item) for item in _flatten(value)]
        try:
            return [parse_number(text) for text in texts]
        except InputError as error:
            raise InputError(f"{self.path}: in {written_name}, {error}.") from None

    def each(self, *names: str) -> list[float]:
        """Return the numbers of all the names, one after another."""
        return [number for name in names for number in self.numbers(name)]

    def inner(self, name: str) -> "Fields":
        """Return the mapping under a name. It is empty if there is no such field."""
        written_name, value = self._look_up(name)
        if not isinstance(value, dict | None):
            raise InputError(f"{self.path}: {written_name} should hold named values.")
        return Fields(self.path, value or {}, self.notes, self)

    def lens(self, models: Mapping[str, Lens], *names: str) -> Lens | None:
        """Return the lens that the fields of these names state, or None. A model that `models` lacks is refused.

        Where they differ, as `pinhole` and `equidistant` do, any other lens goes before radtan.
        """
        stated_models = [str(value) for value in map(self.value, names) if isinstance(value, str | int)]
        for model in stated_models:
            if plain(model) not in models:
                raise unusable_lens(self.path, model)
        lenses = [models[plain(model)] for model in stated_models]
        for lens in lenses:
            if lens != "radtan":
                return lens
        return "radtan" if lenses else None

    def intrinsics(self, *names: str) -> list[float]:
        """Return fx, fy, cx and cy, from a field with these four or with a matrix."""
        numbers = self.numbers(*names)
        if len(numbers) == 4:
            return numbers
        return intrinsics_of(self.path, numbers, self.notes)

    def coefficients(self, names: Sequence[str]) -> list[float]:
        """Return the named coefficients up to the last one that is given. Any that is left out before it is zero."""
        given = [self.numbers(name) for name in names]
        while given and not given[-1]:
            given.pop()
        coefficients = []
        for numbers in given:
            coefficients.extend(numbers or [0.0])
        return coefficients

    def camera(
        self, intrinsics: Sequence[float], lens: Lens, distortion: Sequence[float], size: Sequence[float]
    ) -> Camera:
        """Make the camera. Call it last: it refuses a file in which a part of the lens or the size is still unread."""
        camera = make_camera(self.path, intrinsics, lens, distortion, size)
        for written_name, value in self.unread():
            values = list(_flatten(value))
            self.notes.extend(check_leftover(self.path, written_name, plain(written_name), values, camera))
        return camera

    def unread(self) -> Iterator[tuple[str, Any]]:
        """Yield the written name and the value of each field not yet read, here and in the mappings around."""
        for name, (written_name, value) in self._fields.items():
            if name not in self._read:
                yield from _nested_fields(written_name, value)
        if self._outer:
            yield from self._outer.unread()

    def _look_up(self, *names: str) -> tuple[str, Any]:
        """Return the written name and the value of the first of the names that is there, or "" and None."""
        for name in names:
            if name in self._fields:
                self._read.add(name)
                return self._fields[name]
        if self._outer:
            return self._outer._look_up(*names)
        return "", None


def _nested_fields(written_name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield a field and those inside it, unless it is a camera of its own."""
    children = value if has_named_values(value) else {}
    if any(_INTRINSICS.fullmatch(plain(name)) for name in children):
        return
    yield written_name, value
    for name, child in children.items():
        yield from _nested_fields(name, child)


def _flatten(value: Any) -> Iterator[Any]:
    """Yield the scalars in a value: of nested lists, of a matrix with rows, cols and data, or of values by name."""
    if isinstance(value, dict):
        matrix_data = [item for name, item in value.items() if name.lower() == "data"]
        value = matrix_data[0] if matrix_data else list(value.values())
    if isinstance(value, list):
        for item in value:
            yield from _flatten(item)
    else:
        yield value
