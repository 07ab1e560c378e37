"""YAML and OpenCV's XML as plain dictionaries, lists, numbers and text."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import yaml

from vo_app.errors import InputError
from vo_app.formats.reading.files import MEGABYTE, File
from vo_app.formats.reading.text import is_number, may_be_thousands, quoted, read_text

MAX_DOCUMENT_BYTES = 5 * MEGABYTE
"""The size limit of a document. A calibration that lists all its corner points is about 50 kB."""
MAX_DEPTH = 32
"""The deepest nesting that a document may have."""
MAX_VALUES = 500_000
"""The most values that a document may have, with aliases counted as often as they are used."""

_DIRECTIVE = re.compile(r"^[ \t]*%YAML.*", re.IGNORECASE | re.MULTILINE)
"""A version directive. It is removed, as OpenCV's `%YAML:1.0` is not valid YAML."""
_TIGHT_COLON = re.compile(r"^( *[A-Za-z_][\w.]*):(?=[-+.\d\[\"])", re.MULTILINE)
"""A name whose colon has no space after it: OpenCV allows `a:2`."""
_INDENT_WITH_TABS = re.compile(r"(?m)^ *\t[ \t]*(?=[^\s#])")
"""An indentation that contains a tab, on a line that is neither blank nor a comment."""
_TAB_OUTSIDE_QUOTES = re.compile(r"(\"[^\"\n]*\"|'[^'\n]*')|\t")
"""Either a quoted text, which the group holds, or a tab outside one."""
_START_OF_YAML = re.compile(r"---|[-{\[]|[^:]*:(\s|$)|[\w.]+:")
"""The start of a line that is YAML and not free text."""
_PLAIN_TAG = re.compile(r"!|tag:yaml\.org,2002:(opencv-[-\w]+|str|int|float|bool|null|seq|map)", re.IGNORECASE)
"""The tags that are accepted: YAML's plain types, and OpenCV's."""
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
"""The spellings of true and false, in lower case."""
_NULLS = ("", "~", "null")
"""The spellings of None, in lower case."""


def read_yaml(path: File) -> dict[str, Any]:
    """Read a YAML or JSON mapping. An empty file gives an empty one."""
    return parse_yaml(path, read_text(path, MAX_DOCUMENT_BYTES))


def parse_yaml(path: File, text: str) -> dict[str, Any]:
    """Parse a YAML or JSON mapping, allowing tabs and OpenCV's dialect. `path` is for messages."""
    text = _DIRECTIVE.sub("", text)
    last_title = count_title_lines(text)
    if last_title:
        # It is not skipped, as it may be a setting that lacks its colon.
        raise InputError(f"{path}, line {last_title}: expected `name: value`. If this is a title, start it with #.")
    text, tabbed_lines = _INDENT_WITH_TABS.subn(lambda indent: indent[0].expandtabs(), text)
    text = _TAB_OUTSIDE_QUOTES.sub(lambda match: match[1] or " ", text)
    text = _TIGHT_COLON.sub(r"\1: ", text)
    try:
        return _Builder(path, yaml.parse(text, yaml.SafeLoader)).mapping()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        advice = "indent with spaces, not tabs" if tabbed_lines else "check the indentation, colons and brackets"
        raise InputError(f"{path}, line {line}: {advice}. YAML's parser says: {error.problem}.") from None
    except InputError:
        raise
    except (yaml.YAMLError, OverflowError, ValueError) as error:  # Control characters and invalid escapes.
        raise InputError(f"{path} is not YAML: {str(error).splitlines()[0]}.") from None


def count_title_lines(text: str) -> int:
    """Return the number of the last line of free text above a YAML document, or 0 if there is none."""
    last_title = 0
    for number, line in enumerate(map(str.strip, text.split("\n")), start=1):
        if line.startswith(("#", "%")) or not line:
            continue
        if _START_OF_YAML.match(line):
            break
        last_title = number
    return last_title


class _Builder:
    """Makes values from the parser's events. No tag can make it build an object or run code."""

    def __init__(self, path: File, events: Iterator[Any]) -> None:
        self._path = path
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        """Each anchor's value, and the number of values that it expands to."""
        self._value_count = 0

    def mapping(self) -> dict[str, Any]:
        """Build the one mapping of the stream. Empty documents are skipped."""
        document = None
        for event in self._events:
            if not isinstance(event, yaml.NodeEvent):
                continue
            value = self._value(event, depth=0)
            if value is None:
                continue
            if document is not None or not isinstance(value, dict):
                raise self._error(event, "expected one document of `name: value` lines")
            document = value
        return document or {}

    def _value(self, event: Any, depth: int) -> Any:
        """Build the value that starts with this event."""
        if depth > MAX_DEPTH:
            raise self._error(event, f"it is nested more than {MAX_DEPTH} deep")
        if isinstance(event, yaml.AliasEvent):
            return self._resolve_alias(event)
        if event.tag and not _PLAIN_TAG.fullmatch(event.tag):
            raise self._error(event, f"the tag {quoted(event.tag)} is not supported. Write plain values")

        count_before = self._value_count
        self._count_values(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            is_text = event.style or (event.tag or "").endswith("str")
            value = event.value if is_text else _parse_scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._children()]
        else:
            value = self._pairs(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._value_count - count_before)
        return value

    def _resolve_alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._error(event, f"the alias {quoted(event.anchor)} is not defined above. Put it in quotes")
        value, size = self._anchors[event.anchor]
        self._count_values(event, size)
        return value

    def _pairs(self, depth: int) -> dict[str, Any]:
        """Build the mapping that has just started."""
        pairs: dict[str, Any] = {}
        for key in self._children():
            if not isinstance(key, yaml.ScalarEvent):
                raise self._error(key, "expected a plain name before the colon")
            if key.value in pairs:
                raise self._error(key, f"{quoted(key.value)} is given twice. Keep one of them")
            pairs[key.value] = self._value(next(self._events), depth)
        return pairs

    def _children(self) -> Iterator[Any]:
        """Yield the first event of each item, up to the end of the current collection."""
        event = next(self._events)
        while not isinstance(event, yaml.CollectionEndEvent):
            yield event
            event = next(self._events)

    def _count_values(self, event: Any, count: int) -> None:
        self._value_count += count
        if self._value_count > MAX_VALUES:
            raise self._error(event, f"with its aliases expanded it has more than {MAX_VALUES} values")

    def _error(self, event: Any, problem: str) -> InputError:
        return InputError(f"{self._path}, line {event.start_mark.line + 1}: {problem}.")


def _parse_scalar(text: str) -> Any:
    """Parse an unquoted value. Unlike in YAML 1.1, `1e-5` and `0,75` are numbers; `08`, `30:50` and dates stay text."""
    if text.lower() in _NULLS:
        return None
    has_leading_zero = re.match(r"[-+]?0\d", text)
    if not is_number(text) or has_leading_zero or may_be_thousands(text):
        return _BOOLEANS.get(text.lower(), text)
    if text.lstrip("+-").isdecimal():
        return int(text)
    return float(text.replace(",", "."))


def parse_xml(path: File, text: str) -> dict[str, Any]:
    """Parse OpenCV's XML storage into the shape that its YAML storage has. `path` is for messages."""
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InputError(f"{path} declares XML entities, which OpenCV's files never do. Remove the DOCTYPE.")
    # The declaration is dropped: the text is decoded already, and a title or a blank line may precede it.
    above, bracket, rest = text.partition("<")
    markup = re.sub(r"^<\?xml[^>]*>", "", bracket + rest, flags=re.IGNORECASE)
    blank_lines = "\n" * above.count("\n")  # They keep the line numbers right.
    try:
        root = ElementTree.fromstring(blank_lines + markup)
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
