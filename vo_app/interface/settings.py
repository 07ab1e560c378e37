"""The settings of `VisualOdometry`: those of a run, less the ones that concern a recording or a run's folder."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

from vo_app.errors import InputError
from vo_app.pipeline.inputs.scales import default_scale
from vo_app.pipeline.settings.conversion import build_settings
from vo_app.pipeline.settings.files import convert_flags, read_config
from vo_app.pipeline.settings.schema import CAMERAS, SOURCES, Settings

_NOT_APPLICABLE = {
    **dict.fromkeys((*SOURCES, "data", "topic", "frames"), "the frames are those given to track"),
    **dict.fromkeys((*CAMERAS, "rectified"), "the camera is the first argument; read_calibration reads one"),
    **dict.fromkeys(("export", "live", "realtime"), "it needs a whole run; use vo_app.run"),
}
"""The settings that make no sense here, each with the reason."""
_SCALE_OF_INPUT = {"truth": "truth", "speeds": "speed", "camera_height": "road", "gps": "gps"}
"""The scale that each of these settings serves."""
_ANY_SIZE = 10**9
"""A `max_side` that shrinks no frame."""


def odometry_settings(config: str | PathLike[str] | None, keywords: Mapping[str, Any]) -> Settings:
    """Resolved settings with one mode, whose scale is None if the caller is to give the lengths.

    Keywords beat the file or preset. A keyword that does not apply is refused; in a file, it is passed over.
    """
    given = convert_flags(keywords)
    for name, reason in _NOT_APPLICABLE.items():
        if given.get(name):
            raise InputError(f"{name} is not a setting of VisualOdometry: {reason}")
    from_file = read_config(None if config is None else str(config))
    values = {name: value for name, value in (from_file | given).items() if name not in _NOT_APPLICABLE}
    if values.get("mode", "both") == "both":
        values["mode"] = "sift"
    settings = build_settings(values)
    scale = default_scale(
        truth=settings.truth, speeds=settings.speeds, camera_height=settings.camera_height, gps=settings.gps
    )
    settings = settings.resolved(scale)
    _check_scale(settings, given)
    if settings.scale is None and not settings.map and "max_side" not in values:
        return build_settings(values | {"map": False, "max_side": _ANY_SIZE})
    return settings


def _check_scale(settings: Settings, given: Mapping[str, Any]) -> None:
    for name, scale in _SCALE_OF_INPUT.items():
        if given.get(name) is not None and settings.scale != scale:
            raise InputError(f'scale="{scale}" and {name} go together')
    if settings.scale == "road" and settings.camera_height is None:
        raise InputError('scale="road" and camera_height go together')
    if settings.scale == "truth" and settings.truth is None:
        raise InputError("scale must be one of relative, road, speed, gps, unless truth names a pose file; got 'truth'")
    if settings.scale == "gps" and not settings.map and settings.gps is None:
        raise InputError('scale="gps" needs the map, unless gps names a file')
