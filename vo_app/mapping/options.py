"""The settings of the map."""

from dataclasses import dataclass

from vo_app.errors import require


@dataclass(frozen=True)
class MappingOptions:
    """The section `mapping` of the settings."""

    loops: bool = True
    """Whether loops are closed. A lost camera is relocalised either way."""
    window: int = 10
    """The number of covisible keyframes that are adjusted after each new one."""
    keyframe_baseline: float = 0.035
    """The distance between keyframes, as a share of the scene's depth. The default is two degrees of parallax."""
    max_observations: int = 1_200_000
    """Beyond this, landmarks are culled. The default is about 100 MB, and 2,000 frames of a drive."""

    def __post_init__(self) -> None:
        require("window", self.window, "from 2 to 1000 keyframes", lambda n: 2 <= n <= 1000)
        require("keyframe_baseline", self.keyframe_baseline, "above 0 and at most 1", lambda x: 0.0 < x <= 1.0)
        require("max_observations", self.max_observations, "from 1000 to 10^9", lambda n: 1000 <= n <= 10**9)
