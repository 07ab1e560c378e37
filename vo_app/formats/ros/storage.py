"""The three kinds of file that hold ROS messages. Each is read as a stream, as far as it is whole."""

import bz2
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import lz4.frame
from mcap.reader import SeekingReader
from mcap.records import Channel, Message, Schema
from mcap.stream_reader import StreamReader
from rosbags.rosbag1 import Reader

from vo_app.errors import InputError
from vo_app.formats.files import MEGABYTE, reading

_LARGEST_RECORD = 1000 * MEGABYTE
_MESSAGE, _CHUNK, _CONNECTION = b"\2", b"\5", b"\7"


class Topic(NamedTuple):
    name: str
    kind: str
    """Such as `sensor_msgs/msg/Image`."""
    encoding: str
    """`ros1` or `cdr`."""


class Raw(NamedTuple):
    topic: Topic
    logged_s: float
    data: bytes


def _topic(name: str, kind: str, encoding: str) -> Topic:
    return Topic(name, kind if "/msg/" in kind else kind.replace("/", "/msg/"), encoding)


class Storage:
    def __init__(self, path: Path) -> None:
        with reading(path), path.open("rb") as file:
            start = file.read(16)
        kinds: dict[bytes, Any] = {b"#ROSBAG V2.0": _Bag, b"\x89MCAP0": _Mcap, b"SQLite format 3": _Sqlite}
        if (kind := next((kind for mark, kind in kinds.items() if start.startswith(mark)), None)) is None:
            cure = "Run `zstd -d` on it." if start.startswith(b"\x28\xb5") else "Check that it is the file you meant."
            raise InputError(f"{path} is not a ROS 1 bag, an sqlite3 bag or an MCAP file. {cure}")
        self.path, self._reader, self.is_whole = path, kind(path), True
        try:
            self.counts = self._reader.counts()
        except Exception:  # Whatever a missing or damaged index raises.
            self.is_whole = False
            self.counts = Counter(raw.topic for raw in self.messages(None))

    def messages(self, names: Collection[str] | None) -> Iterator[Raw]:
        """Of these topics, or of all."""
        if self.is_whole and names is not None:
            try:
                yield from self._reader.indexed(names)
            except Exception as error:
                raise InputError(
                    f"{self.path} is damaged ({error}). Repair it with ROS's or MCAP's own tools."
                ) from None
            return
        with suppress(Exception):  # It ends where the file was cut, in whichever way.
            yield from (raw for raw in self._reader.scanned() if names is None or raw.topic.name in names)


class _Bag(NamedTuple):
    path: Path

    def counts(self) -> Counter[Topic]:
        with Reader(self.path) as reader:
            return sum(
                (Counter({_topic(c.topic, c.msgtype, "ros1"): c.msgcount}) for c in reader.connections), Counter()
            )

    def indexed(self, names: Collection[str]) -> Iterator[Raw]:
        with Reader(self.path) as reader:
            chosen = [connection for connection in reader.connections if connection.topic in names]
            for connection, time_ns, data in reader.messages(chosen) if chosen else ():
                yield Raw(_topic(connection.topic, connection.msgtype, "ros1"), time_ns / 1e9, data)

    def scanned(self) -> Iterator[Raw]:
        """The library refuses a bag without an index, which is what a recorder that was killed leaves."""
        topics: dict[bytes, Topic] = {}
        with self.path.open("rb") as file:
            file.readline()
            for fields, data in _records(file):
                if fields[b"op"] == _CONNECTION:
                    topics[fields[b"conn"]] = _topic(fields[b"topic"].decode(), _fields(data)[b"type"].decode(), "ros1")
                elif fields[b"op"] == _MESSAGE:
                    seconds, nanoseconds = (int.from_bytes(fields[b"time"][k : k + 4], "little") for k in (0, 4))
                    yield Raw(topics[fields[b"conn"]], seconds + nanoseconds / 1e9, data)


def _sized(file: BinaryIO) -> tuple[bytes, bool]:
    """A length and so many bytes; and whether all were there."""
    size = int.from_bytes(prefix := file.read(4), "little")
    return (data := file.read(min(size, _LARGEST_RECORD))), len(prefix) == 4 and len(data) == size


def _fields(header: bytes) -> dict[bytes, bytes]:
    file, fields = BytesIO(header), {}
    while (field := _sized(file))[1]:
        name, _, fields[name] = field[0].partition(b"=")
    return fields


def _records(file: BinaryIO) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    """Of a ROS 1 bag, with those of a chunk in its place."""
    while (header := _sized(file))[1]:
        fields, (data, is_whole) = _fields(header[0]), _sized(file)
        if fields[b"op"] == _CHUNK:
            unpackers: dict[bytes, Any] = {b"bz2": bz2.BZ2Decompressor, b"lz4": lz4.frame.LZ4FrameDecompressor}
            unpacker = unpackers.get(fields[b"compression"])
            yield from _records(BytesIO(unpacker().decompress(data, _LARGEST_RECORD) if unpacker else data))
        elif is_whole:
            yield fields, data


class _Mcap(NamedTuple):
    path: Path

    def counts(self) -> Counter[Topic]:
        with self.path.open("rb") as file:
            summary: Any = SeekingReader(file).get_summary()
        if summary is None or summary.statistics is None:  # The format allows that.
            return Counter(raw.topic for raw in self.scanned())
        counts = Counter[Topic]()
        for number, count in summary.statistics.channel_message_counts.items():
            counts[_of_channel(summary.schemas.get(summary.channels[number].schema_id), summary.channels[number])] += (
                count
            )
        return counts

    def indexed(self, names: Collection[str]) -> Iterator[Raw]:
        with self.path.open("rb") as file:
            for schema, channel, message in SeekingReader(file).iter_messages(names):
                yield Raw(_of_channel(schema, channel), message.log_time / 1e9, message.data)

    def scanned(self) -> Iterator[Raw]:
        schemas, topics = dict[int, Schema](), dict[int, Topic]()
        with self.path.open("rb") as file:
            for record in StreamReader(file).records:
                if isinstance(record, Schema):
                    schemas[record.id] = record
                elif isinstance(record, Channel):
                    topics[record.id] = _of_channel(schemas.get(record.schema_id), record)
                elif isinstance(record, Message):
                    yield Raw(topics[record.channel_id], record.log_time / 1e9, record.data)


def _of_channel(schema: Schema | None, channel: Channel) -> Topic:
    return _topic(channel.topic, schema.name if schema else "", channel.message_encoding)


class _Sqlite(NamedTuple):
    path: Path

    def counts(self) -> Counter[Topic]:
        with closing(self._connect()) as database:
            topics = self._topics(database)
            counts = database.execute("SELECT topic_id, COUNT(*) FROM messages GROUP BY topic_id")
            return Counter({topics[number]: count for number, count in counts})

    def indexed(self, names: Collection[str]) -> Iterator[Raw]:
        with closing(self._connect()) as database:
            topics = self._topics(database)
            chosen = ",".join(str(number) for number, topic in topics.items() if topic.name in names)
            query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({chosen}) ORDER BY timestamp"
            yield from (Raw(topics[number], time_ns / 1e9, data) for number, time_ns, data in database.execute(query))

    def scanned(self) -> Iterator[Raw]:
        with closing(self._connect()) as database:
            database.execute("PRAGMA writable_schema = ON")  # Else a file shorter than its header says is refused.
            topics, rows = self._topics(database), database.execute("SELECT topic_id, timestamp, data FROM messages")
            yield from (Raw(topics[number], time_ns / 1e9, data) for number, time_ns, data in rows)

    def _connect(self) -> sqlite3.Connection:
        """A recorder that was killed leaves its last rows in a log beside the file."""
        mode = "mode=ro" if self.path.with_name(f"{self.path.name}-wal").exists() else "immutable=1"
        return sqlite3.connect(f"{self.path.absolute().as_uri()}?{mode}", uri=True, check_same_thread=False)

    @staticmethod
    def _topics(database: sqlite3.Connection) -> dict[int, Topic]:
        rows = database.execute("SELECT id, name, type, serialization_format FROM topics")
        return {number: _topic(*rest) for number, *rest in rows}
