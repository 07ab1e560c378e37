"""The pipeline of the tutorials, as the yardstick for speed: OpenCV throughout, with its own threading."""

from collections.abc import Iterable

import cv2
import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.recording import Frame

_RATIO = 0.8


def relative_poses(frames: Iterable[Frame], K: Array, max_features: int = 0) -> list[tuple[Array, Array]]:
    """With 0 for `max_features` it keeps all keypoints, as the tutorials do."""
    sift, matcher, poses = cv2.SIFT.create(max_features), cv2.BFMatcher(), []
    previous = None
    for frame in frames:
        keypoints, descriptors = sift.detectAndCompute(frame.read(), None)
        if previous is not None:
            nearest = matcher.knnMatch(previous[1], descriptors, k=2)
            kept = [best for best, second in nearest if best.distance < _RATIO * second.distance]
            first = np.array([previous[0][match.queryIdx].pt for match in kept])
            second = np.array([keypoints[match.trainIdx].pt for match in kept])
            E, inliers = cv2.findEssentialMat(first, second, K, cv2.RANSAC)
            poses.append(cv2.recoverPose(E[:3], first, second, K, mask=inliers)[1:3])
        previous = keypoints, descriptors
    return poses
