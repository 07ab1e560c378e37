"""From names and values as people write them to the types that the settings declare.

Converted values are a flat dictionary, in which a setting of a section has a dotted name: `features.ratio`.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass
from difflib import get_close_matches
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from vo_app.errors import InputError
from vo_app.formats.reading.addresses import Address
from vo_app.formats.reading.files import absolute
from vo_app.formats.reading.text import is_number, may_be_thousands, parse_number, quoted
from vo_app.pipeline.settings.schema import Settings

_FLAGS_ONLY = ("config", "out", "overwrite", "scheduler")
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_NULL = "null"
"""As text, this gives a setting back its open default, as it does in YAML."""


class SettingError(InputError):
    """A bad setting, which knows the key that it was written with."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def convert(document: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Check the names, which may be nested or dotted, and convert the values. Paths count from the folder."""
    values: dict[str, Any] = {}
    for name, key, value in _entries(document):
        if name in _FLAGS_ONLY:
            raise SettingError(key, f"{name} is not a setting. Give it as the flag --{name}")
        if name not in _setting_types():
            raise SettingError(key, f"there is no setting {quoted(key)} here. Did you mean {_nearest_name(name)}?")
        if name in values:
            raise SettingError(key, f"{name} is given twice. Delete one")
        try:
            values[name] = _as_type(_setting_types()[name], value, folder)
        except TypeError as error:
            raise SettingError(key, f"{name} must be {error}; got {quoted(value)}") from error
    return values


def build_settings(values: Mapping[str, Any]) -> Settings:
    """The settings with these converted values, and the defaults for all others."""
    plain = {name: value for name, value in values.items() if "." not in name}
    for section, kind in _section_types().items():
        prefix = f"{section}."
        own = {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}
        plain[section] = kind(**own)
    return Settings(**plain)


@cache
def _section_types() -> dict[str, Any]:
    return {name: kind for name, kind in get_type_hints(Settings).items() if is_dataclass(kind)}


@cache
def _setting_types() -> dict[str, Any]:
    """The type of every setting, by its dotted name."""
    types = {name: kind for name, kind in get_type_hints(Settings).items() if name not in _section_types()}
    for section, kind in _section_types().items():
        types |= {f"{section}.{name}": own for name, own in get_type_hints(kind).items()}
    return types


def _entries(document: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str, Any]]:
    """Each entry's dotted name, its key as written, and its value."""
    for key, value in document.items():
        name = prefix + str(key).strip().lower().replace("-", "_")
        if name not in _section_types():
            yield name, str(key), value
        elif isinstance(value, Mapping | NoneType):
            yield from _entries(value or {}, f"{name}.")
        else:
            raise SettingError(key, f"{name} must be a section with settings indented below it; got {quoted(value)}")


def _nearest_name(name: str) -> str:
    """The setting that is spelt most like it, in whatever section."""
    by_last_part = {dotted.rpartition(".")[2]: dotted for dotted in (*_setting_types(), *_section_types())}
    nearest = by_last_part[get_close_matches(name.rpartition(".")[2], by_last_part, n=1, cutoff=0.0)[0]]
    section, _, own = nearest.rpartition(".")
    return f"{own} under {section}, that is {nearest}" if section else own


def _as_type(kind: Any, value: Any, folder: Path) -> Any:
    """Raises TypeError, with the words for what was expected."""
    if get_origin(kind) in (Union, UnionType):
        return _as_optional(get_args(kind), value, folder)
    if get_origin(kind) is tuple:
        return _as_numbers(value)
    if kind in (int, float):
        return _as_number(kind, value)
    if value is None or isinstance(value, list | dict):
        raise TypeError("a single value")
    text = str(value)
    if kind is bool:
        if text.lower() not in _BOOLEANS:
            raise TypeError("true or false")
        return _BOOLEANS[text.lower()]
    if kind is Path:
        return absolute(Path(text) if text.startswith("~") else folder / text)
    if isinstance(value, float):  # `seq: 0,3` has been read with a decimal comma.
        raise TypeError("text; put it in quotes")
    return text.strip().lower() if get_origin(kind) is Literal else text.strip()


def _as_optional(kinds: tuple[Any, ...], value: Any, folder: Path) -> Any:
    if value is None or (isinstance(value, str) and value == _NULL):
        return None
    if Address in kinds and not isinstance(value, Path | bool) and Address.is_one(str(value), folder):
        return Address(str(value))
    return _as_type(kinds[0], value, folder)


def _as_numbers(value: Any) -> tuple[float, ...]:
    if isinstance(value, str):
        separators = r"[;\s]+" if ";" in value else r"[,\s]+"
        value = re.split(separators, value.strip())
    if not isinstance(value, list | tuple):
        raise TypeError("a list of numbers")
    return tuple(_as_number(float, part) for part in value)


def _as_number(kind: type, value: Any) -> Any:
    if isinstance(value, str) and may_be_thousands(value):
        raise TypeError("written with a decimal point and no thousands separator")
    if isinstance(value, str) and is_number(value):
        value = int(value) if value.strip().isdecimal() else parse_number(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError("a number")
    number = int(value) if isinstance(value, Integral) else float(value)
    if not abs(number) < 1e300:
        raise TypeError("a number")
    if kind is int and number != int(number):
        raise TypeError("a whole number")
    return kind(number)
