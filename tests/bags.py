"""Writes ROS recordings for the tests, with rosbags."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore


def make_message(store, kind, **values):
    """Make a message of zeros, but for `values`. A dictionary stands for a message inside it."""
    _, definitions = store.fielddefs[kind]
    fields = {name: _make_field(store, name, node, details, values) for name, (node, details) in definitions}
    return store.types[kind](**fields)


def _make_field(store, name, node, details, values):
    """Make one field: a message, a scalar, a list of messages or an array of numbers."""
    if node.name == "NAME":
        return make_message(store, details, **values.get(name, {}))
    if node.name == "BASE":
        default = "" if details[0] == "string" else 0
        return values.get(name, default)
    (item_node, item_details), length = details
    if item_node.name == "NAME":
        return [make_message(store, item_details, **item) for item in values.get(name, [])]
    numbers = values.get(name.lower(), [0] * length)  # ROS 1 has K, D and P in capitals.
    return np.ravel(numbers).astype(item_details[0])


def header(time_s, frame="camera"):
    """Return the values of a message's header."""
    nanoseconds = round(time_s % 1 * 1e9) % 10**9
    return {"stamp": {"sec": int(time_s), "nanosec": nanoseconds}, "frame_id": frame}


def image(time_s, pixels, encoding="mono8", padding=0):
    """Return the type and the values of an Image message, with `padding` bytes after each row."""
    height, width = pixels.shape[:2]
    row_bytes = np.ascontiguousarray(pixels).reshape(height, -1).view(np.uint8)
    padded_rows = np.pad(row_bytes, ((0, 0), (0, padding)))
    values = {
        "header": header(time_s),
        "encoding": encoding,
        "data": padded_rows,
        "height": height,
        "width": width,
        "step": padded_rows.shape[1],
        "is_bigendian": pixels.dtype == ">u2",
    }
    return "sensor_msgs/msg/Image", values


def camera_info(camera, rectified=None):
    """Return the type and the values of a CameraInfo message."""
    width, height = camera.size
    projection = np.c_[(rectified or camera).K, np.zeros(3)]
    values = {
        "distortion_model": "plumb_bob",
        "k": camera.K,
        "d": camera.distortion,
        "p": projection,
        "width": width,
        "height": height,
    }
    return "sensor_msgs/msg/CameraInfo", values


def write_bag(path, storage, messages):
    """Write (topic, type, values) messages, and return the file. `storage` is ros1, sqlite3 or mcap."""
    if storage == "ros1":
        file = path.with_suffix(".bag")
        store = get_typestore(Stores.ROS1_NOETIC)
        _write_messages(rosbag1.Writer(file), store, store.serialize_ros1, messages)
        return file
    store = get_typestore(Stores.ROS2_HUMBLE)
    writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
    _write_messages(writer, store, store.serialize_cdr, messages)
    return next(file for file in path.iterdir() if file.suffix != ".yaml")


def _write_messages(writer, store, serialise, messages):
    connections = {}
    with writer:
        for index, (topic, kind, values) in enumerate(messages):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            data = serialise(make_message(store, kind, **values), kind)
            writer.write(connections[topic], 10**18 + index, data)
