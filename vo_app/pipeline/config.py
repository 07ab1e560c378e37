"""Settings from presets, config files and flags, and back into a file."""

import re
from collections.abc import Mapping
from dataclasses import asdict, fields, is_dataclass
from difflib import get_close_matches
from importlib.util import find_spec
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import yaml

from vo_app.errors import InputError
from vo_app.formats.addresses import Address
from vo_app.formats.documents import MAX_DOCUMENT_BYTES, count_title_lines, parse_yaml
from vo_app.formats.files import absolute
from vo_app.formats.text import is_number, may_be_thousands, parse_number, quoted, read_text
from vo_app.pipeline.settings import CAMERAS, SOURCES, Settings

FORMAT = 1
"""Of config files and run folders."""
_FLAGS_ONLY = ("config", "out", "overwrite", "scheduler")
_TRUTH_VALUES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class _BadSetting(InputError):
    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def presets() -> dict[str, Path]:
    """An installed package holds the presets; a checkout has them beside it."""
    spec = find_spec("vo_app.configs")
    installed = list(spec.submodule_search_locations or []) if spec else []
    folders = [Path(__file__).parents[2] / "configs"] if not installed else map(Path, installed)
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.yaml"))}


def load_settings(config: str | None, flags: Mapping[str, Any]) -> Settings:
    """Flags that are not None beat the file or preset, which beats the defaults."""
    values = {} if config is None else _read(_locate(config))
    given = _converted(Settings, {name: value for name, value in flags.items() if value is not None}, Path())
    for group in (SOURCES, CAMERAS):
        if given.keys() & set(group):
            values = {name: value for name, value in values.items() if name not in group}
    return Settings(**values | given)


def as_document(settings: Settings) -> dict[str, Any]:
    def plain(value: Any) -> Any:
        return str(value) if isinstance(value, Path | Address) else list(value) if isinstance(value, tuple) else value

    return {"format": FORMAT} | {name: plain(value) for name, value in asdict(settings).items()}


def as_yaml(settings: Settings) -> str:
    text = yaml.safe_dump(as_document(settings), sort_keys=False, allow_unicode=True, width=10_000)
    return f"# Every setting of this run. To repeat it, give this file to --config.\n{text}"


def _locate(config: str) -> Path:
    path, known = absolute(Path(config)), presets()
    if not path.is_file() and config.lower() in known:
        return known[config.lower()]
    if not path.exists():
        raise InputError(f"{config} is neither a file nor a preset. The presets are {', '.join(known)}.")
    return path


def _read(path: Path) -> dict[str, Any]:
    """Paths in a file count from its folder."""
    document = parse_yaml(path, _without_title(read_text(path, MAX_DOCUMENT_BYTES)))
    for key in (versions := [key for key in document if key.lower() == "format"]):
        if (version := document.pop(key)) not in (FORMAT, str(FORMAT)):
            raise InputError(
                f"{path} has format {quoted(version)}; this version reads format {FORMAT}. Upgrade vo_app."
            )
    try:
        values = _converted(Settings, document, path.parent)
        if versions:  # A run's own file that lacks this setting is from before there were maps.
            values.setdefault("map", False)
        Settings(**values)
    except InputError as error:
        key = error.key if isinstance(error, _BadSetting) else str(error).split()[0]
        raise InputError(f"{path}{_line_of(path, key)}: {error}") from error
    return values


def _without_title(text: str) -> str:
    """Free text at the top is blanked, unless it starts like a setting: that may only lack its colon."""
    lines, titles = text.split("\n"), count_title_lines(text)
    words = [re.split(r"[\s=]", line.strip().lower())[0] for line in lines[:titles]]
    names = [field.name for field in fields(Settings)]
    if not "".join(lines[titles:]).strip() or any(get_close_matches(word, names, cutoff=0.8) for word in words):
        return text
    return "\n" * titles + "\n".join(lines[titles:])


def _line_of(path: Path, key: str) -> str:
    pattern = re.compile(rf"([^#]*[{{,])?\s*['\"]?{re.escape(key)}['\"]?\s*:", re.IGNORECASE)
    lines = enumerate(read_text(path).splitlines(), 1)
    return next((f", line {number}" for number, line in lines if pattern.match(line)), "")


def _converted(kind: Any, document: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    hints, values = get_type_hints(kind), {}
    for key, value in document.items():
        name = key.strip().lower().replace("-", "_")
        if name in _FLAGS_ONLY:
            raise _BadSetting(key, f"{name} is not a setting. Give it as the flag --{name}")
        if name not in hints:
            raise _BadSetting(key, f"there is no setting {quoted(key)} here. Did you mean {_nearest(name)}?")
        if name in values:
            raise _BadSetting(key, f"{name} is given twice. Delete one")
        try:
            values[name] = _as_type(hints[name], value, folder)
        except TypeError as error:
            raise _BadSetting(key, f"{name} must be {error}; got {quoted(value)}") from error
    return values


def _nearest(name: str) -> str:
    names = {field.name: field.name for field in fields(Settings)}
    for section, kind in get_type_hints(Settings).items():
        if is_dataclass(kind):
            names |= {field.name: f"{field.name} under {section}" for field in fields(kind)}
    return names[get_close_matches(name, names, n=1, cutoff=0.0)[0]]


def _as_type(kind: Any, value: Any, folder: Path) -> Any:
    """Raises TypeError with the words for what was expected."""
    if get_origin(kind) in (Union, UnionType):
        if Address in get_args(kind) and not isinstance(value, Path | bool) and Address.is_one(str(value), folder):
            return Address(str(value))
        kind, *_ = (option for option in get_args(kind) if option is not NoneType)
        return None if value is None else _as_type(kind, value, folder)
    if isinstance(kind, type) and is_dataclass(kind):
        if not isinstance(value, dict | NoneType):
            raise TypeError("a section with settings indented below it")
        return kind(**_converted(kind, value or {}, folder))
    if get_origin(kind) is tuple:
        parts = re.split(r"[;\s]+" if ";" in value else r"[,\s]+", value.strip()) if isinstance(value, str) else value
        if not isinstance(parts, list | tuple):
            raise TypeError("a list of numbers")
        return tuple(_as_number(float, part) for part in parts)
    if kind in (int, float):
        return _as_number(kind, value)
    if value is None or isinstance(value, list | dict):
        raise TypeError("a single value")
    if kind is bool:
        if str(value).lower() not in _TRUTH_VALUES:
            raise TypeError("true or false")
        return _TRUTH_VALUES[str(value).lower()]
    if kind is Path:
        return absolute(Path(str(value)) if str(value).startswith("~") else folder / str(value))
    if isinstance(value, float):  # `seq: 0,3` has been read as a decimal comma.
        raise TypeError("text; put it in quotes")
    return str(value).strip().lower() if get_origin(kind) is Literal else str(value).strip()


def _as_number(kind: type, value: Any) -> Any:
    if isinstance(value, str) and may_be_thousands(value):
        raise TypeError("written with a decimal point and no thousands separator")
    if isinstance(value, str) and is_number(value):
        value = int(value) if value.strip().isdecimal() else parse_number(value)
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
        raise TypeError("a number")
    if kind is int and value != int(value):
        raise TypeError("a whole number")
    return kind(value)
