"""The address of a live camera, whose password must reach no file, page or message."""

import re
from pathlib import Path

_URL = r"[a-z][a-z0-9+]+://"
_LOGIN = re.compile(rf"({_URL}[^:/@\s]*):\S*@", re.IGNORECASE)
_SECRET_FIELD = re.compile(r"((?:pass\w*|pwd|pas|token|key|secret|auth|sig\w*)=)[^&\s]*", re.IGNORECASE)
HIDDEN = "***"


def redacted(text: str) -> str:
    """With the secrets of any address in it hidden."""

    def hide(address: re.Match[str]) -> str:
        return _SECRET_FIELD.sub(rf"\1{HIDDEN}", _LOGIN.sub(rf"\1:{HIDDEN}@", address[0]))

    return re.sub(rf"{_URL}\S*", hide, text, flags=re.IGNORECASE)


class Address:
    """A camera's index, its device or a URL. As text it is redacted; only `secret` is whole."""

    def __init__(self, secret: str) -> None:
        self.secret = secret

    @staticmethod
    def is_one(text: str, folder: Path) -> bool:
        """A folder named 0 is meant before camera 0."""
        is_index = text.isdecimal() and not (folder / text).exists()
        return is_index or bool(re.match(rf"{_URL}|/dev/(video\d|v4l/)", text, re.IGNORECASE))

    @property
    def is_device(self) -> bool:
        return "://" not in self.secret

    def __str__(self) -> str:
        return redacted(self.secret.replace(" ", "%20"))

    def __repr__(self) -> str:
        return f"Address({str(self)!r})"
