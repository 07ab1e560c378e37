"""A file of ROS messages in any of the three formats. It is read as a stream, as far as it is whole."""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from vo_app.errors import InputError
from vo_app.formats.reading.files import reading
from vo_app.formats.ros.mcap_file import McapReader
from vo_app.formats.ros.records import FileReader, RawMessage
from vo_app.formats.ros.ros1_file import Ros1Reader
from vo_app.formats.ros.sqlite_file import SqliteReader


class Storage:
    """One ROS 1 bag, sqlite3 bag or MCAP file, recognised by its content."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._reader = _open_reader(path)
        self.is_whole = True
        """False if the index is missing or damaged, so that the file has to be scanned."""
        try:
            self.counts = self._reader.counts()
        except Exception:  # Whatever a missing or damaged index raises.
            self.is_whole = False
            self.counts = Counter(raw.topic for raw in self.messages(None))

    def messages(self, names: Collection[str] | None) -> Iterator[RawMessage]:
        """Yield the messages of the named topics, or with None those of all."""
        if self.is_whole and names is not None:
            return self._indexed(names)
        return self._scanned(names)

    def _indexed(self, names: Collection[str]) -> Iterator[RawMessage]:
        try:
            yield from self._reader.indexed(names)
        except Exception as error:
            raise InputError(f"{self.path} is damaged ({error}). Repair it with ROS's or MCAP's own tools.") from None

    def _scanned(self, names: Collection[str] | None) -> Iterator[RawMessage]:
        with suppress(Exception):  # The scan ends where the file was cut, in whichever way.
            for raw in self._reader.scanned():
                if names is None or raw.topic.name in names:
                    yield raw


def _open_reader(path: Path) -> FileReader:
    with reading(path), path.open("rb") as file:
        start = file.read(16)
    if start.startswith(b"#ROSBAG V2.0"):
        return Ros1Reader(path)
    if start.startswith(b"\x89MCAP0"):
        return McapReader(path)
    if start.startswith(b"SQLite format 3"):
        return SqliteReader(path)
    is_zstandard = start.startswith(b"\x28\xb5")
    advice = "Run `zstd -d` on it." if is_zstandard else "Check that it is the file you meant."
    raise InputError(f"{path} is not a ROS 1 bag, an sqlite3 bag or an MCAP file. {advice}")
