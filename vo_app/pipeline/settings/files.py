"""Settings from presets, config files and flags, and back into a file."""

import re
from collections.abc import Mapping
from dataclasses import asdict, fields
from difflib import get_close_matches
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import yaml

from vo_app.errors import InputError
from vo_app.formats.reading.addresses import Address
from vo_app.formats.reading.documents import MAX_DOCUMENT_BYTES, count_title_lines, parse_yaml
from vo_app.formats.reading.files import absolute
from vo_app.formats.reading.text import quoted, read_text
from vo_app.pipeline.settings.conversion import SettingError, build_settings, convert
from vo_app.pipeline.settings.schema import CAMERAS, SOURCES, Settings

FORMAT = 1
"""The version of config files and run folders."""


def presets() -> dict[str, Path]:
    """The preset files, by name. An installed package holds them; a checkout has them beside it."""
    spec = find_spec("vo_app.configs")
    installed = [Path(folder) for folder in spec.submodule_search_locations or []] if spec else []
    folders = installed or [Path(__file__).parents[3] / "configs"]
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.yaml"))}


def load_settings(config: str | None, flags: Mapping[str, Any]) -> Settings:
    """Flags that are not None beat the file or preset, which beats the defaults. Flags may have dotted names."""
    from_file = read_config(config)
    from_flags = convert_flags(flags)
    for group in (SOURCES, CAMERAS):
        if from_flags.keys() & set(group):
            from_file = {name: value for name, value in from_file.items() if name not in group}
    return build_settings(from_file | from_flags)


def convert_flags(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The converted values of the flags or keywords that are not None."""
    return convert({name: value for name, value in flags.items() if value is not None}, Path())


def read_config(config: str | None) -> dict[str, Any]:
    """The converted values that a file or a preset gives. Paths in a file count from its folder."""
    if config is None:
        return {}
    path = _locate(config)
    document = parse_yaml(path, _without_title(read_text(path, MAX_DOCUMENT_BYTES)))
    is_from_a_run = _pop_format(path, document)
    try:
        values = convert(document, path.parent)
        if is_from_a_run:  # One that lacks this setting is from before there were maps.
            values.setdefault("map", False)
        build_settings(values)
    except InputError as error:
        key = error.key if isinstance(error, SettingError) else str(error).split()[0]
        raise InputError(f"{path}{_line_of(path, key)}: {error}") from error
    return values


def as_document(settings: Settings) -> dict[str, Any]:
    """Every setting, in the types that YAML and JSON have."""
    return {"format": FORMAT} | {name: _plain(value) for name, value in asdict(settings).items()}


def as_yaml(settings: Settings) -> str:
    """The text of a run's config.yaml."""
    text = yaml.safe_dump(as_document(settings), sort_keys=False, allow_unicode=True, width=10_000)
    return f"# Every setting of this run. To repeat it, give this file to --config.\n{text}"


def _plain(value: Any) -> Any:
    if isinstance(value, Path | Address):
        return str(value)
    return list(value) if isinstance(value, tuple) else value


def _locate(config: str) -> Path:
    path = absolute(Path(config))
    known = presets()
    if not path.is_file() and config.lower() in known:
        return known[config.lower()]
    if not path.exists():
        raise InputError(f"{config} is neither a file nor a preset. The presets are {', '.join(known)}.")
    return path


def _pop_format(path: Path, document: dict[str, Any]) -> bool:
    """Take the format's version out of the document, and check it. True if it had one."""
    keys = [key for key in document if key.lower() == "format"]
    for key in keys:
        version = document.pop(key)
        if version not in (FORMAT, str(FORMAT)):
            raise InputError(
                f"{path} has format {quoted(version)}; this version reads format {FORMAT}. Upgrade vo_app."
            )
    return bool(keys)


def _without_title(text: str) -> str:
    """Blank the free text at the top, unless it starts like a setting: that may only lack its colon."""
    lines = text.split("\n")
    title_lines = count_title_lines(text)
    body = "\n".join(lines[title_lines:])
    first_words = [re.split(r"[\s=.]", line.strip().lower())[0] for line in lines[:title_lines]]
    names = [field.name for field in fields(Settings)]
    if not body.strip() or any(get_close_matches(word, names, cutoff=0.8) for word in first_words):
        return text
    return "\n" * title_lines + body


def _line_of(path: Path, key: str) -> str:
    """Words for the line on which a key stands, to follow the file's name; none if it is not found."""
    pattern = re.compile(rf"([^#]*[{{,.])?\s*['\"]?{re.escape(key)}['\"]?\s*:", re.IGNORECASE)
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if pattern.match(line):
            return f", line {number}"
    return ""
