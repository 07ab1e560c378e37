"""ROS's standard messages as our own values."""

from functools import cache
from typing import Any, NamedTuple

import cv2
import numpy as np
import zstandard
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from vo_app.arrays import Array
from vo_app.errors import InputError
from vo_app.formats.images import MAX_IMAGE_BYTES, check_pixel_limit, decode
from vo_app.formats.reading.rotations import from_quaternion
from vo_app.formats.ros.records import RawMessage
from vo_app.geometry.poses import rigid


class _PixelLayout(NamedTuple):
    """How an image encoding stores a pixel."""

    channels: int
    conversion: int | None
    """OpenCV's code for the conversion to BGR. None if the pixels are grey or BGR already."""


_ZSTD_SIGNATURE = b"\x28\xb5\x2f\xfd"
"""The first bytes of a message that is compressed with Zstandard."""
_PIXEL_LAYOUTS = {
    "mono": _PixelLayout(1, None),
    "uc1": _PixelLayout(1, None),
    "bgr": _PixelLayout(3, None),
    "uc3": _PixelLayout(3, None),
    "bgra": _PixelLayout(4, cv2.COLOR_BGRA2BGR),
    "uc4": _PixelLayout(4, cv2.COLOR_BGRA2BGR),
    "yuv422": _PixelLayout(2, cv2.COLOR_YUV2BGR_UYVY),
    "uyvy": _PixelLayout(2, cv2.COLOR_YUV2BGR_UYVY),
    "yuv422_yuy2": _PixelLayout(2, cv2.COLOR_YUV2BGR_YUY2),
    "yuyv": _PixelLayout(2, cv2.COLOR_YUV2BGR_YUY2),
    "rgb": _PixelLayout(3, cv2.COLOR_RGB2BGR),
    "rgba": _PixelLayout(4, cv2.COLOR_RGBA2BGR),
    "bayer_rggb": _PixelLayout(1, cv2.COLOR_BayerRGGB2BGR),
    "bayer_bggr": _PixelLayout(1, cv2.COLOR_BayerBGGR2BGR),
    "bayer_gbrg": _PixelLayout(1, cv2.COLOR_BayerGBRG2BGR),
    "bayer_grbg": _PixelLayout(1, cv2.COLOR_BayerGRBG2BGR),
}
"""The layout of each of ROS's image encodings, by its lower-case name without the bit depth."""


@cache
def _typestore(encoding: str) -> Any:
    """Return the standard message definitions of ROS 1 or ROS 2."""
    if encoding != "ros1":
        return get_typestore(Stores.LATEST)
    store = get_typestore(Stores.ROS1_NOETIC)
    store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage"))
    return store


def deserialise(raw: RawMessage) -> Any:
    """Turn a message's bytes into an object with the fields of its standard type."""
    topic = raw.topic
    store = _typestore(topic.encoding)
    try:
        if topic.encoding == "ros1":
            return store.deserialize_ros1(raw.data, topic.kind)
        data = raw.data
        if data[:4] == _ZSTD_SIGNATURE:
            data = zstandard.decompress(data, MAX_IMAGE_BYTES)
        return store.deserialize_cdr(data, topic.kind)
    except Exception:  # Damaged bytes can raise nearly anything.
        raise InputError(f"a message of {topic.name} is damaged, or no standard {topic.kind}.") from None


def time_s(message: Any, raw: RawMessage) -> float:
    """Return the time in a message's header or, if it has none or that is zero, the time when it was recorded."""
    if hasattr(message, "header"):
        stamp = message.header.stamp
        if stamp.sec or stamp.nanosec:
            return float(stamp.sec + stamp.nanosec / 1e9)
    return raw.logged_s


def pixels_of(message: Any, name: str) -> Array:
    """Return the pixels of an Image or a CompressedImage: grey or BGR, in 8 or 16 bits. `name` is for messages."""
    if hasattr(message, "format"):
        return _compressed_pixels(message, name)
    return _uncompressed_pixels(message, name)


def _compressed_pixels(message: Any, name: str) -> Array:
    pixels = decode(message.data.tobytes(), name, colour=True)
    original_encoding = message.format.lower().split(";")[0]
    is_mosaic = original_encoding.startswith("bayer") and pixels.ndim == 2
    if not is_mosaic:
        return pixels
    return _to_grey_or_bgr(pixels, _pixel_layout(original_encoding, name))


def _uncompressed_pixels(message: Any, name: str) -> Array:
    check_pixel_limit((message.width, message.height), name)
    encoding = message.encoding.lower()
    layout = _pixel_layout(encoding, name)
    stored_type: np.dtype[Any] = np.dtype("u1")
    if "16" in encoding:
        stored_type = np.dtype(">u2" if message.is_bigendian else "<u2")

    row_bytes = message.width * layout.channels * stored_type.itemsize
    total_bytes = message.step * message.height
    if not 0 < row_bytes <= message.step or not 0 < total_bytes <= len(message.data):
        raise InputError(f"{name} has fewer bytes than its size and encoding need.")
    padded_rows = message.data[:total_bytes].reshape(message.height, message.step)
    stored = np.ascontiguousarray(padded_rows[:, :row_bytes]).view(stored_type)
    native = stored.astype(stored_type.newbyteorder("="))
    pixels = native.reshape(message.height, -1, layout.channels)
    if layout.channels == 1:
        pixels = pixels[:, :, 0]
    return _to_grey_or_bgr(pixels, layout)


def _to_grey_or_bgr(pixels: Array, layout: _PixelLayout) -> Array:
    if layout.conversion is None:
        return pixels
    return cv2.cvtColor(pixels, layout.conversion)


def _pixel_layout(encoding: str, name: str) -> _PixelLayout:
    without_depth = encoding.replace("16", "").replace("8", "")
    if without_depth not in _PIXEL_LAYOUTS:
        raise InputError(
            f"{name} has the encoding {encoding!r}. Only mono, colour, YUV 4:2:2 and Bayer can be tracked."
        )
    return _PIXEL_LAYOUTS[without_depth]


def pose_of(message: Any) -> Array:
    """Return the (4, 4) pose in a pose, odometry or transform message. A zero quaternion counts as no rotation."""
    while hasattr(message, "pose") or hasattr(message, "transform"):
        message = message.pose if hasattr(message, "pose") else message.transform
    if hasattr(message, "position"):
        position = message.position
        orientation = message.orientation
    else:
        position = message.translation
        orientation = message.rotation
    quaternion = np.array([orientation.x, orientation.y, orientation.z, orientation.w])
    rotation = from_quaternion(quaternion) if quaternion.any() else np.eye(3)
    return rigid(rotation, np.array([position.x, position.y, position.z]))


def speed_of(message: Any) -> float:
    """Return the unsigned linear speed in a twist, odometry, vector or number message."""
    for part in ("twist", "twist", "linear", "vector"):  # A twist with a covariance is nested twice.
        message = getattr(message, part, message)
    if hasattr(message, "data"):
        return abs(float(message.data))
    return float(np.linalg.norm((message.x, message.y, message.z)))
