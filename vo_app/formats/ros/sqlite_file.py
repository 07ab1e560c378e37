"""The sqlite3 bags of ROS 2."""

import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from vo_app.formats.ros.records import RawMessage, Topic, make_topic


class SqliteReader(NamedTuple):
    """The `FileReader` of an sqlite3 bag."""

    path: Path

    def counts(self) -> Counter[Topic]:
        """Count each topic's messages."""
        with closing(self._connect()) as database:
            topics = _read_topics(database)
            rows = database.execute("SELECT topic_id, COUNT(*) FROM messages GROUP BY topic_id")
            return Counter({topics[topic_id]: count for topic_id, count in rows})

    def indexed(self, names: Collection[str]) -> Iterator[RawMessage]:
        """Yield the messages of the named topics in order of time."""
        with closing(self._connect()) as database:
            topics = _read_topics(database)
            chosen = ",".join(str(topic_id) for topic_id, topic in topics.items() if topic.name in names)
            query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({chosen}) ORDER BY timestamp"
            for topic_id, time_ns, data in database.execute(query):
                yield RawMessage(topics[topic_id], time_ns / 1e9, data)

    def scanned(self) -> Iterator[RawMessage]:
        """Yield all messages in the order in which they are stored."""
        with closing(self._connect()) as database:
            database.execute("PRAGMA writable_schema = ON")  # Else a file shorter than its header says is refused.
            topics = _read_topics(database)
            for topic_id, time_ns, data in database.execute("SELECT topic_id, timestamp, data FROM messages"):
                yield RawMessage(topics[topic_id], time_ns / 1e9, data)

    def _connect(self) -> sqlite3.Connection:
        """Open the file for reading, with the write-ahead log in which a killed recorder leaves its last rows."""
        has_log = self.path.with_name(f"{self.path.name}-wal").exists()
        mode = "mode=ro" if has_log else "immutable=1"
        return sqlite3.connect(f"{self.path.absolute().as_uri()}?{mode}", uri=True, check_same_thread=False)


def _read_topics(database: sqlite3.Connection) -> dict[int, Topic]:
    rows = database.execute("SELECT id, name, type, serialization_format FROM topics")
    return {topic_id: make_topic(name, kind, encoding) for topic_id, name, kind, encoding in rows}
