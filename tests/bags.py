"""Writes ROS recordings for the tests, with rosbags."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore


def blank(store, kind, **values):
    """A message of zeros, but for `values`; a dictionary stands for a message inside it."""
    fields = {}
    for name, (node, details) in store.fielddefs[kind][1]:
        if node.name == "NAME":
            fields[name] = blank(store, details, **values.get(name, {}))
        elif node.name == "BASE":
            fields[name] = values.get(name, "" if details[0] == "string" else 0)
        elif details[0][0].name == "NAME":
            fields[name] = [blank(store, details[0][1], **item) for item in values.get(name, [])]
        else:
            fields[name] = np.ravel(values.get(name.lower(), [0] * details[1])).astype(details[0][1][0])
    return store.types[kind](**fields)


def header(time_s, frame="camera"):
    return {"stamp": {"sec": int(time_s), "nanosec": round(time_s % 1 * 1e9) % 10**9}, "frame_id": frame}


def image(time_s, pixels, encoding="mono8", padding=0):
    rows = np.pad(np.ascontiguousarray(pixels).reshape(len(pixels), -1).view(np.uint8), ((0, 0), (0, padding)))
    size = {
        "height": len(pixels),
        "width": pixels.shape[1],
        "step": rows.shape[1],
        "is_bigendian": pixels.dtype == ">u2",
    }
    return "sensor_msgs/msg/Image", {"header": header(time_s), "encoding": encoding, "data": rows} | size


def camera_info(camera, rectified=None):
    size, P = dict(zip(("width", "height"), camera.size, strict=True)), np.c_[(rectified or camera).K, np.zeros(3)]
    return "sensor_msgs/msg/CameraInfo", {
        "distortion_model": "plumb_bob",
        "k": camera.K,
        "d": camera.distortion,
        "p": P,
    } | size


def write_bag(path, storage, messages):
    """`messages` are (topic, type, values), and `storage` is ros1, sqlite3 or mcap. Returns the file."""
    store, ros1 = get_typestore(Stores.ROS1_NOETIC if storage == "ros1" else Stores.ROS2_HUMBLE), storage == "ros1"
    if ros1:
        writer = rosbag1.Writer(path := path.with_suffix(".bag"))
    else:
        writer = rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage.upper()])
    with writer:
        connections = {}
        for count, (topic, kind, values) in enumerate(messages):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            data = (store.serialize_ros1 if ros1 else store.serialize_cdr)(blank(store, kind, **values), kind)
            writer.write(connections[topic], 10**18 + count, data)
    return path if ros1 else next(file for file in path.iterdir() if file.suffix != ".yaml")
