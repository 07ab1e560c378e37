"""Turning a file's bytes into plain text, whichever encoding and line ends it was saved with."""

import codecs

from vo_app.errors import InputError
from vo_app.formats.reading.files import File

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
"""Each byte-order mark and its encoding. UTF-32 comes first, as its mark starts like that of UTF-16."""
_LOOKALIKES = {
    "\r\r\n": "\n",  # A CRLF file that was written again in text mode.
    "\r\n": "\n",
    "\r": "\n",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",  # The byte-order mark, also where files were joined.
    "\N{ZERO WIDTH SPACE}": "",
    "\x1a": "",  # DOS's end-of-file mark.
    "\N{NO-BREAK SPACE}": " ",
    "\N{MINUS SIGN}": "-",
}
"""Characters that editors put in, and the plain ones that replace them, in the order of replacement."""


def as_text(path: File, data: bytes) -> str:
    """Decode a file's bytes, with `\\n` for line ends and without a byte-order mark. `path` is for messages."""
    text = _decode(data)
    if "\0" in text:
        raise InputError(f"{path} is not a text file. Save or export it as plain text or CSV.")
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    return text


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")

    even_bytes = data[0:16:2]
    odd_bytes = data[1:16:2]
    one_half_is_filled = all(even_bytes) != all(odd_bytes)
    one_half_is_zero = not (any(even_bytes) and any(odd_bytes))
    if one_half_is_filled and one_half_is_zero:  # ASCII in UTF-16: every other byte is zero.
        encoding = "utf-16-le" if any(even_bytes) else "utf-16-be"
        return data.decode(encoding, errors="replace")

    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Whichever legacy code page it is, digits and keywords read the same.
        return data.decode("cp1252", errors="replace")
