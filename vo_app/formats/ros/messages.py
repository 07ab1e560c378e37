"""ROS's standard messages as our own values."""

from functools import cache
from typing import Any

import cv2
import numpy as np
import zstandard
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.images import MAX_IMAGE_BYTES, check_pixel_limit, decode
from vo_app.formats.ros.storage import Raw
from vo_app.formats.rotations import from_quaternion
from vo_app.geometry.poses import rigid

_ZSTD = b"\x28\xb5\x2f\xfd"
_ENCODINGS: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(("mono", "uc1"), (1, None)),
    **dict.fromkeys(("bgr", "uc3"), (3, None)),
    **dict.fromkeys(("bgra", "uc4"), (4, cv2.COLOR_BGRA2BGR)),
    **dict.fromkeys(("yuv422", "uyvy"), (2, cv2.COLOR_YUV2BGR_UYVY)),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), (2, cv2.COLOR_YUV2BGR_YUY2)),
    "rgb": (3, cv2.COLOR_RGB2BGR),
    "rgba": (4, cv2.COLOR_RGBA2BGR),
    **{
        f"bayer_{order}": (1, getattr(cv2, f"COLOR_Bayer{order.upper()}2BGR"))
        for order in ("rggb", "bggr", "gbrg", "grbg")
    },
}
"""Without their depth: the channels, and the conversion to BGR."""


@cache
def _types(encoding: str) -> Any:
    if encoding != "ros1":
        return get_typestore(Stores.LATEST)
    store = get_typestore(Stores.ROS1_NOETIC)
    store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage"))
    return store


def parsed(raw: Raw) -> Any:
    store, (name, kind, encoding) = _types(raw.topic.encoding), raw.topic
    try:
        data = (
            zstandard.decompress(raw.data, MAX_IMAGE_BYTES)
            if raw.data[:4] == _ZSTD and encoding != "ros1"
            else raw.data
        )
        return (store.deserialize_ros1 if encoding == "ros1" else store.deserialize_cdr)(data, kind)
    except Exception:  # Damaged bytes can raise nearly anything.
        raise InputError(f"a message of {name} is damaged, or no standard {kind}.") from None


def time_s(message: Any, raw: Raw) -> float:
    """The header's; without one, the recorder's."""
    stamp = message.header.stamp if hasattr(message, "header") else None
    return float(stamp.sec + stamp.nanosec / 1e9) if stamp and (stamp.sec or stamp.nanosec) else raw.logged_s


def pixels_of(message: Any, name: str) -> Array:
    """Grey or BGR, in 8 or 16 bits."""
    if hasattr(message, "format"):
        pixels, original = decode(message.data.tobytes(), name, colour=True), message.format.lower().split(";")[0]
        is_mosaic = original.startswith("bayer") and pixels.ndim == 2
        return cv2.cvtColor(pixels, _layout(original, name)[1] or 0) if is_mosaic else pixels
    check_pixel_limit((message.width, message.height), name)
    channels, conversion = _layout(encoding := message.encoding.lower(), name)
    kind = np.dtype(("<u2", ">u2")[bool(message.is_bigendian)] if "16" in encoding else "u1")
    used = message.width * channels * kind.itemsize
    if not 0 < used <= message.step or not 0 < message.step * message.height <= len(message.data):
        raise InputError(f"{name} has fewer bytes than its size and encoding need.")
    rows = message.data[: message.step * message.height].reshape(message.height, message.step)[:, :used]
    pixels = np.ascontiguousarray(rows).view(kind).astype(kind.newbyteorder("=")).reshape(message.height, -1, channels)
    pixels = pixels[:, :, 0] if channels == 1 else pixels
    return pixels if conversion is None else cv2.cvtColor(pixels, conversion)


def _layout(encoding: str, name: str) -> tuple[int, int | None]:
    if (found := _ENCODINGS.get(encoding.replace("16", "").replace("8", ""))) is None:
        raise InputError(
            f"{name} has the encoding {encoding!r}. Only mono, colour, YUV 4:2:2 and Bayer can be tracked."
        )
    return found


def pose_of(message: Any) -> Array:
    """Of a pose, an odometry or a transform."""
    while hasattr(message, "pose") or hasattr(message, "transform"):
        message = getattr(message, "pose", None) or message.transform
    p, q = (
        (message.position, message.orientation)
        if hasattr(message, "position")
        else (message.translation, message.rotation)
    )
    quaternion = np.array([q.x, q.y, q.z, q.w])
    return rigid(from_quaternion(quaternion) if quaternion.any() else np.eye(3), np.array([p.x, p.y, p.z]))


def speed_of(message: Any) -> float:
    """Of a twist, an odometry, a vector or a number."""
    for part in ("twist", "twist", "linear", "vector"):
        message = getattr(message, part, message)
    return (
        abs(float(message.data))
        if hasattr(message, "data")
        else float(np.linalg.norm((message.x, message.y, message.z)))
    )
