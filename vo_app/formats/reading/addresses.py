"""The address of a live camera, whose password must reach no file, page or message."""

import re
from pathlib import Path

HIDDEN = "***"
"""The text that is shown in place of a secret."""
_SCHEME = r"[a-z][a-z0-9+]+://"
"""The start of a URL, such as `rtsp://`."""
_LOGIN = re.compile(rf"({_SCHEME}[^:/@\s]*):\S*@", re.IGNORECASE)
"""A URL's `scheme://user:password@`. The group holds all that precedes the password."""
_SECRET_FIELD = re.compile(r"((?:pass\w*|pwd|pas|token|key|secret|auth|sig\w*)=)[^&\s]*", re.IGNORECASE)
"""A secret in a URL's query, such as `token=abc`. The group holds the name and the equals sign."""


def redacted(text: str) -> str:
    """Return the text with the passwords and tokens of every URL in it hidden."""
    return re.sub(rf"{_SCHEME}\S*", _hide_secrets, text, flags=re.IGNORECASE)


def _hide_secrets(url: re.Match[str]) -> str:
    without_password = _LOGIN.sub(rf"\1:{HIDDEN}@", url[0])
    return _SECRET_FIELD.sub(rf"\1{HIDDEN}", without_password)


class Address:
    """A camera's index, its device or a URL. As text it is redacted; only `secret` is whole."""

    def __init__(self, secret: str) -> None:
        self.secret = secret

    @staticmethod
    def is_one(text: str, folder: Path) -> bool:
        """Whether the text names a live camera. If `folder` has an entry named 0, "0" means that and not camera 0."""
        is_index = text.isdecimal() and not (folder / text).exists()
        return is_index or bool(re.match(rf"{_SCHEME}|/dev/(video\d|v4l/)", text, re.IGNORECASE))

    @property
    def is_device(self) -> bool:
        """Whether it is a local camera, as opposed to a stream with a URL."""
        return "://" not in self.secret

    def __str__(self) -> str:
        return redacted(self.secret.replace(" ", "%20"))

    def __repr__(self) -> str:
        return f"Address({str(self)!r})"
