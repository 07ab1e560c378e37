"""ROS messages in MCAP files."""

from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from mcap.reader import SeekingReader
from mcap.records import Channel, Message, Schema
from mcap.stream_reader import StreamReader

from vo_app.formats.ros.records import RawMessage, Topic, make_topic


class McapReader(NamedTuple):
    """The `FileReader` of an MCAP file."""

    path: Path

    def counts(self) -> Counter[Topic]:
        """Count each topic's messages, by the summary. The format allows a file to have none; it is then scanned."""
        with self.path.open("rb") as file:
            summary = SeekingReader(file).get_summary()
        if summary is None or summary.statistics is None:
            return Counter(raw.topic for raw in self.scanned())
        counts = Counter[Topic]()
        for channel_id, count in summary.statistics.channel_message_counts.items():
            channel = summary.channels[channel_id]
            schema = summary.schemas.get(channel.schema_id)
            counts[_topic_of(schema, channel)] += count
        return counts

    def indexed(self, names: Collection[str]) -> Iterator[RawMessage]:
        """Yield the messages of the named topics, by the index."""
        with self.path.open("rb") as file:
            for schema, channel, message in SeekingReader(file).iter_messages(names):
                yield RawMessage(_topic_of(schema, channel), message.log_time / 1e9, message.data)

    def scanned(self) -> Iterator[RawMessage]:
        """Yield all messages in the order in which they are stored."""
        schemas: dict[int, Schema] = {}
        topics: dict[int, Topic] = {}
        with self.path.open("rb") as file:
            for record in StreamReader(file).records:
                if isinstance(record, Schema):
                    schemas[record.id] = record
                elif isinstance(record, Channel):
                    topics[record.id] = _topic_of(schemas.get(record.schema_id), record)
                elif isinstance(record, Message):
                    yield RawMessage(topics[record.channel_id], record.log_time / 1e9, record.data)


def _topic_of(schema: Schema | None, channel: Channel) -> Topic:
    kind = schema.name if schema else ""
    return make_topic(channel.topic, kind, channel.message_encoding)
