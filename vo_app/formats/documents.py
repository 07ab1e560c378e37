"""YAML and OpenCV's XML as plain dictionaries, lists, numbers and text."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import yaml

from vo_app.errors import InputError
from vo_app.formats.files import MEGABYTE, File
from vo_app.formats.text import is_number, may_be_thousands, quoted, read_text

MAX_DOCUMENT_BYTES = 5 * MEGABYTE
"""A calibration that lists all its corner points is about 50 kB."""
MAX_DEPTH = 32
MAX_VALUES = 500_000
"""With aliases counted as often as they are used."""

_DIRECTIVE = re.compile(r"^[ \t]*%YAML.*", re.IGNORECASE | re.MULTILINE)  # OpenCV's %YAML:1.0 is no YAML.
_TIGHT_COLON = re.compile(r"^( *[A-Za-z_][\w.]*):(?=[-+.\d\[\"])", re.MULTILINE)  # OpenCV allows `a:2`.
_TAB_OUTSIDE_QUOTES = re.compile(r"(\"[^\"\n]*\"|'[^'\n]*')|\t")
_PLAIN_TAG = re.compile(r"!|tag:yaml\.org,2002:(opencv-[-\w]+|str|int|float|bool|null|seq|map)", re.IGNORECASE)
_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_WORDS_FOR_NOTHING = ("", "~", "null")


def read_yaml(path: File) -> dict[str, Any]:
    """A YAML or JSON mapping; an empty file gives an empty one."""
    return parse_yaml(path, read_text(path, MAX_DOCUMENT_BYTES))


def parse_yaml(path: File, text: str) -> dict[str, Any]:
    text = _DIRECTIVE.sub("", text)
    if titles := count_title_lines(text):
        # It is not skipped, as it may be a setting that lacks its colon.
        raise InputError(f"{path}, line {titles}: expected `name: value`. If this is a title, start it with #.")
    text, tabbed_lines = re.subn(r"(?m)^ *\t[ \t]*(?=[^\s#])", lambda indent: indent[0].expandtabs(), text)
    text = _TAB_OUTSIDE_QUOTES.sub(lambda match: match[1] or " ", text)
    try:
        return _Builder(path, yaml.parse(_TIGHT_COLON.sub(r"\1: ", text), yaml.SafeLoader)).mapping()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cure = "indent with spaces, not tabs" if tabbed_lines else "check the indentation, colons and brackets"
        raise InputError(f"{path}, line {line}: {cure}. YAML's parser says: {error.problem}.") from None
    except InputError:
        raise
    except (yaml.YAMLError, OverflowError, ValueError) as error:  # Control characters and wild escapes.
        raise InputError(f"{path} is not YAML: {str(error).splitlines()[0]}.") from None


def count_title_lines(text: str) -> int:
    """The number of the last line of free text above a YAML document; 0 if there is none."""
    last_title = 0
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if line.startswith(("#", "%")) or not line:
            continue
        if re.match(r"---|[-{\[]|[^:]*:(\s|$)|[\w.]+:", line):
            break
        last_title = number
    return last_title


class _Builder:
    """Makes values from the parser's events. No tag can make it build an object or run code."""

    def __init__(self, path: File, events: Iterator[Any]) -> None:
        self._path, self._events = path, events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def mapping(self) -> dict[str, Any]:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 0)) is not None:
                if found is not None or not isinstance(value, dict):
                    raise self._error(event, "expected one document of `name: value` lines")
                found = value
        return found or {}

    def _value(self, event: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise self._error(event, f"it is nested more than {MAX_DEPTH} deep")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"the alias {quoted(event.anchor)} is not defined above. Put it in quotes")
            value, size = self._anchors[event.anchor]
            self._spend(event, size)
            return value
        if event.tag and not _PLAIN_TAG.fullmatch(event.tag):
            raise self._error(event, f"the tag {quoted(event.tag)} is not supported. Write plain values")
        before = self._count
        self._spend(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or (event.tag or "").endswith("str") else _scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._children()]
        else:
            value = self._pairs(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _pairs(self, depth: int) -> dict[str, Any]:
        pairs: dict[str, Any] = {}
        for key in self._children():
            if not isinstance(key, yaml.ScalarEvent):
                raise self._error(key, "expected a plain name before the colon")
            if key.value in pairs:
                raise self._error(key, f"{quoted(key.value)} is given twice. Keep one of them")
            pairs[key.value] = self._value(next(self._events), depth)
        return pairs

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _spend(self, event: Any, values: int) -> None:
        self._count += values
        if self._count > MAX_VALUES:
            raise self._error(event, f"with its aliases expanded it has more than {MAX_VALUES} values")

    def _error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self._path}, line {event.start_mark.line + 1}: {problem}.")


def _scalar(text: str) -> Any:
    """Unlike in YAML 1.1, `1e-5` and `0,75` are numbers, while `08`, `30:50` and dates stay text."""
    if text.lower() in _WORDS_FOR_NOTHING:
        return None
    if not is_number(text) or re.match(r"[-+]?0\d", text) or may_be_thousands(text):
        return _WORDS.get(text.lower(), text)
    return int(text) if text.lstrip("+-").isdecimal() else float(text.replace(",", "."))


def parse_xml(path: File, text: str) -> dict[str, Any]:
    """OpenCV's XML storage, in the shape that its YAML storage has."""
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InputError(f"{path} declares XML entities, which OpenCV's files never do. Remove the DOCTYPE.")
    # The text is decoded already, and a title or a blank line may precede the declaration.
    above, bracket, rest = text.partition("<")
    body = "\n" * above.count("\n") + re.sub(r"^<\?xml[^>]*>", "", bracket + rest, flags=re.IGNORECASE)
    try:
        root = ElementTree.fromstring(body)
    except ElementTree.ParseError as error:
        raise InputError(f"{path}, line {error.position[0]}: this is not well-formed XML.") from None
    return {child.tag: _xml_value(path, child, 1) for child in root}


def _xml_value(path: File, element: ElementTree.Element, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise InputError(f"{path} is nested more than {MAX_DEPTH} deep.")
    if len(element):
        return {child.tag: _xml_value(path, child, depth + 1) for child in element}
    words = (element.text or "").replace('"', " ").split()
    return words[0] if len(words) == 1 else words
