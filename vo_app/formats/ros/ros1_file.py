"""The bag files of ROS 1."""

import bz2
from collections import Counter
from collections.abc import Collection, Iterator
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, NamedTuple

import lz4.frame
from rosbags.rosbag1 import Reader

from vo_app.formats.reading.files import MEGABYTE
from vo_app.formats.ros.records import RawMessage, Topic, make_topic

_MAX_RECORD_BYTES = 1000 * MEGABYTE
"""The most that is read or unpacked for one record, whatever length it states."""
_MESSAGE_OP = b"\2"
"""The `op` field of a record that holds a message."""
_CHUNK_OP = b"\5"
"""The `op` field of a record that holds other records, which may be compressed."""
_CONNECTION_OP = b"\7"
"""The `op` field of a record that declares a topic."""


class Ros1Reader(NamedTuple):
    """The `FileReader` of a ROS 1 bag."""

    path: Path

    def counts(self) -> Counter[Topic]:
        """Count each topic's messages. Topics without any are left out."""
        counts = Counter[Topic]()
        with Reader(self.path) as reader:
            for connection in reader.connections:
                if connection.msgcount > 0:
                    counts[make_topic(connection.topic, connection.msgtype, "ros1")] += connection.msgcount
        return counts

    def indexed(self, names: Collection[str]) -> Iterator[RawMessage]:
        """Yield the messages of the named topics, by the index."""
        with Reader(self.path) as reader:
            chosen = [connection for connection in reader.connections if connection.topic in names]
            if not chosen:
                return
            for connection, time_ns, data in reader.messages(chosen):
                topic = make_topic(connection.topic, connection.msgtype, "ros1")
                yield RawMessage(topic, time_ns / 1e9, data)

    def scanned(self) -> Iterator[RawMessage]:
        """Yield all messages by our own parser.

        The library refuses a bag without an index, which is what a recorder that was killed leaves.
        """
        topics: dict[bytes, Topic] = {}
        with self.path.open("rb") as file:
            file.readline()  # The line with the format's version.
            for header, data in _read_records(file):
                if header[b"op"] == _CONNECTION_OP:
                    name = header[b"topic"].decode()
                    kind = _parse_fields(data)[b"type"].decode()
                    topics[header[b"conn"]] = make_topic(name, kind, "ros1")
                elif header[b"op"] == _MESSAGE_OP:
                    seconds = int.from_bytes(header[b"time"][:4], "little")
                    nanoseconds = int.from_bytes(header[b"time"][4:8], "little")
                    yield RawMessage(topics[header[b"conn"]], seconds + nanoseconds / 1e9, data)


def _read_records(file: BinaryIO) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    """Yield the header's fields and the data of each whole record. A chunk is replaced by the records in it."""
    while True:
        header_bytes, header_is_whole = _read_block(file)
        if not header_is_whole:
            return
        header = _parse_fields(header_bytes)
        data, data_is_whole = _read_block(file)
        if header[b"op"] == _CHUNK_OP:
            unpacked = _decompress(data, header[b"compression"])
            yield from _read_records(BytesIO(unpacked))
        elif data_is_whole:
            yield header, data


def _read_block(file: BinaryIO) -> tuple[bytes, bool]:
    """Read a 32-bit length and so many bytes. Returns those bytes, and whether all of them were there."""
    prefix = file.read(4)
    length = int.from_bytes(prefix, "little")
    data = file.read(min(length, _MAX_RECORD_BYTES))
    is_whole = len(prefix) == 4 and len(data) == length
    return data, is_whole


def _parse_fields(header: bytes) -> dict[bytes, bytes]:
    """Parse a run of blocks that each read `name=value`."""
    file = BytesIO(header)
    fields: dict[bytes, bytes] = {}
    while True:
        field, is_whole = _read_block(file)
        if not is_whole:
            return fields
        name, _, value = field.partition(b"=")
        fields[name] = value


def _decompress(data: bytes, compression: bytes) -> bytes:
    if compression == b"bz2":
        return bz2.BZ2Decompressor().decompress(data, _MAX_RECORD_BYTES)
    if compression == b"lz4":
        return lz4.frame.LZ4FrameDecompressor().decompress(data, _MAX_RECORD_BYTES)
    return data
