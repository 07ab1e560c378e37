"""The pipeline of the tutorials, as the yardstick for speed: OpenCV throughout, with its own threading."""

from collections.abc import Iterable

import cv2
import numpy as np

from vo_app.arrays import Array
from vo_app.datasets.recording import Frame

_RATIO = 0.8
"""A match is kept if its descriptor distance is below this share of the second best's."""


def relative_poses(frames: Iterable[Frame], K: Array, max_features: int = 0) -> list[tuple[Array, Array]]:
    """The (3, 3) rotation and the (3, 1) unit translation from each frame's camera to the next one's.

    With 0 for `max_features` it keeps all keypoints, as the tutorials do.
    """
    sift = cv2.SIFT.create(max_features)
    matcher = cv2.BFMatcher()
    poses = []
    previous = None
    for frame in frames:
        keypoints, descriptors = sift.detectAndCompute(frame.read(), None)
        if previous is not None:
            previous_keypoints, previous_descriptors = previous
            nearest = matcher.knnMatch(previous_descriptors, descriptors, k=2)
            kept = [best for best, runner_up in nearest if best.distance < _RATIO * runner_up.distance]
            first = np.array([previous_keypoints[match.queryIdx].pt for match in kept])
            second = np.array([keypoints[match.trainIdx].pt for match in kept])
            E, inliers = cv2.findEssentialMat(first, second, K, cv2.RANSAC)
            _, R, t, _ = cv2.recoverPose(E[:3], first, second, K, mask=inliers)
            poses.append((R, t))
        previous = (keypoints, descriptors)
    return poses
