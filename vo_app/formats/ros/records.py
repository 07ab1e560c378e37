"""Topics and undecoded messages, and the interface of the readers that find them in a file."""

from collections import Counter
from collections.abc import Collection, Iterator
from typing import NamedTuple, Protocol


class Topic(NamedTuple):
    """A named stream of messages of one type."""

    name: str
    kind: str
    """The message type, such as `sensor_msgs/msg/Image`."""
    encoding: str
    """The serialisation: `ros1` or `cdr`."""


class RawMessage(NamedTuple):
    """A message that is still serialised."""

    topic: Topic
    logged_s: float
    """The time at which the recorder logged it."""
    data: bytes


def make_topic(name: str, kind: str, encoding: str) -> Topic:
    """Make a topic whose message type is spelled as in ROS 2, with `/msg/`."""
    if "/msg/" not in kind:
        kind = kind.replace("/", "/msg/")
    return Topic(name, kind, encoding)


class FileReader(Protocol):
    """A reader of one file format. For a damaged file, its methods may raise anything."""

    def counts(self) -> Counter[Topic]:
        """Count each topic's messages, by the file's index."""

    def indexed(self, names: Collection[str]) -> Iterator[RawMessage]:
        """Yield the messages of the named topics, by the file's index."""

    def scanned(self) -> Iterator[RawMessage]:
        """Yield all messages in the order in which they are stored, without the index."""
