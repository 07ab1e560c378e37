"""ORB-SLAM3 or COLMAP on one recording. `benchmark_map` runs this in a process of its own, as either can crash.

python -m tools.slam_peers orb|colmap CONFIG OUT [--vocabulary FILE]

CONFIG is a settings file of ours. OUT gets poses.txt, each row a frame's number and its pose, and seconds.txt.
"""

import argparse
import os
from math import ceil
from pathlib import Path
from time import process_time, sleep
from typing import Any

import cv2
import numpy as np

from vo_app.arrays import Array
from vo_app.formats.colmap import PIXEL_CENTRE
from vo_app.formats.reading.rotations import from_quaternion
from vo_app.geometry.camera import Camera
from vo_app.geometry.poses import rigid
from vo_app.pipeline.inputs.source import Source, open_source
from vo_app.pipeline.settings.files import load_settings

_ORB_PAUSE_S = 0.06
"""Seconds to wait after each frame, so that ORB-SLAM3's mapping keeps up, as at a camera's rate on more cores."""
_ORB_VIEWER_SETTINGS = (
    "KeyFrameSize",
    "KeyFrameLineWidth",
    "GraphLineWidth",
    "PointSize",
    "CameraSize",
    "CameraLineWidth",
    "ViewpointX",
    "ViewpointY",
    "ViewpointZ",
    "ViewpointF",
)
"""The names in the `Viewer` section of ORB-SLAM3's settings file. Each is set to 1."""
_COLMAP_FRAMES = 270
"""The most frames that COLMAP gets. It takes hours on all frames with its default number of features."""
_COLMAP_FEATURES = 1500
"""The most features that COLMAP keeps of a frame. It takes hours on all frames with its default of 8,192."""


def orb_slam3(source: Source, out: Path, vocabulary: Path) -> dict[int, Array]:
    """Run ORB-SLAM3, and return the final (4, 4) `world_from_camera` of its largest map, by frame number."""
    import pyorbslam3

    number_at = {frame.time_s: frame.number for frame in source.recording.footage}
    times_s = np.array(list(number_at))
    (out / "orb.yaml").write_text(_orb_settings(source, times_s))

    started = process_time()
    has_any_pose = False
    slam = pyorbslam3.Slam(vocabulary, out / "orb.yaml", pyorbslam3.Sensor.MONOCULAR)
    for frame in source.recording.footage:
        result = slam.track_monocular(frame.read(), frame.time_s)
        has_any_pose |= result.pose_valid
        sleep(_ORB_PAUSE_S)
    slam.shutdown()
    (out / "seconds.txt").write_text(str(process_time() - started))
    if not has_any_pose:
        return {}

    slam.save_trajectory_euroc(str(out / "orb.txt"))
    poses = {}
    for row in np.loadtxt(out / "orb.txt", ndmin=2):  # Nanoseconds, position, quaternion.
        nearest_time_s = times_s[np.abs(times_s - row[0] / 1e9).argmin()]
        poses[number_at[nearest_time_s]] = rigid(from_quaternion(row[4:]), row[1:4])
    return poses


def _orb_settings(source: Source, times_s: Array) -> str:
    """The text of ORB-SLAM3's settings file: our camera, and otherwise the values of its KITTI and TUM examples."""
    camera = source.camera
    width, height = source.size
    k1, k2, p1, p2, k3 = _first_coefficients(camera, 5)
    intrinsics = {"fx": camera.fx, "fy": camera.fy, "cx": camera.cx, "cy": camera.cy}
    distortion = {"k1": k1, "k2": k2, "p1": p1, "p2": p2, "k3": k3}
    settings = {
        "File.version": '"1.0"',
        "Camera.type": '"PinHole"',
        "Camera.width": width,
        "Camera.height": height,
        "Camera.fps": round(1.0 / np.median(np.diff(times_s))),
        "Camera.RGB": 1,
        **{f"Camera1.{name}": f"{value:.9f}" for name, value in (intrinsics | distortion).items()},
        "ORBextractor.nFeatures": 2000 if width > 1000 else 1000,
        "ORBextractor.scaleFactor": 1.2,
        "ORBextractor.nLevels": 8,
        "ORBextractor.iniThFAST": 20,
        "ORBextractor.minThFAST": 7,
        **{f"Viewer.{name}": 1.0 for name in _ORB_VIEWER_SETTINGS},
    }
    return "%YAML:1.0\n" + "".join(f"{key}: {value}\n" for key, value in settings.items())


def _first_coefficients(camera: Camera, count: int) -> list[float]:
    """The camera's first `count` distortion coefficients, filled up with zeros."""
    padded = list(camera.distortion) + [0] * count
    return padded[:count]


def colmap_stride(frames: int) -> int:
    """COLMAP gets one frame in this many, of a recording with so many `frames`."""
    return ceil(frames / _COLMAP_FRAMES)


def colmap(source: Source, out: Path) -> dict[int, Array]:
    """Run COLMAP, and return the (3, 4) `world_from_camera` of its largest model, by frame number.

    It matches sequentially and maps incrementally, with the distortion free.
    """
    import pycolmap

    images = out / "images"
    database = out / "database.db"
    _write_colmap_images(source, images)
    reader, features, mapping = _colmap_options(source.camera)

    started = process_time()
    pycolmap.extract_features(database, images, [], pycolmap.CameraMode.SINGLE, reader, features)
    pycolmap.match_sequential(database, pairing_options=pycolmap.SequentialPairingOptions(overlap=4))
    models = pycolmap.incremental_mapping(database, images, out, mapping).values()
    (out / "seconds.txt").write_text(str(process_time() - started))

    posed_by_model = [[image for image in model.images.values() if image.has_pose] for model in models]
    largest = max(posed_by_model, key=len, default=[])
    return {int(Path(image.name).stem): image.cam_from_world().inverse().matrix() for image in largest}


def _write_colmap_images(source: Source, folder: Path) -> None:
    """Write the frames that COLMAP gets into a new folder, each named by its number."""
    folder.mkdir()
    footage = source.recording.footage
    for index, frame in enumerate(footage):
        if index % colmap_stride(footage.count or 1) == 0:
            cv2.imwrite(str(folder / f"{frame.number:06}.png"), frame.read())


def _colmap_options(camera: Camera) -> tuple[Any, Any, Any]:
    """pycolmap's options for reading images, for extracting features, and for mapping."""
    import pycolmap

    intrinsics = [camera.fx, camera.fy, camera.cx + PIXEL_CENTRE, camera.cy + PIXEL_CENTRE]
    parameters = ",".join(map(str, intrinsics + _first_coefficients(camera, 4)))
    reader = pycolmap.ImageReaderOptions(camera_model="OPENCV", camera_params=parameters)

    features = pycolmap.FeatureExtractionOptions()
    features.sift.max_num_features = _COLMAP_FEATURES

    mapping = pycolmap.IncrementalPipelineOptions()
    mapping.ba_refine_focal_length = False
    # Without these two, a drive never starts.
    mapping.mapper.init_min_tri_angle = 4.0
    mapping.mapper.init_max_forward_motion = 1.0
    # These two are COLMAP's own preset for video.
    mapping.ba_global_frames_ratio = 1.4
    mapping.ba_global_points_ratio = 1.4
    return reader, features, mapping


def main() -> None:
    """Run the peer that the command line names, and write its poses."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=("orb", "colmap"))
    parser.add_argument("config")
    parser.add_argument("out", type=Path)
    parser.add_argument("--vocabulary", type=Path)
    arguments = parser.parse_args()
    source = open_source(load_settings(arguments.config, {}))
    out = arguments.out
    poses = orb_slam3(source, out, arguments.vocabulary) if arguments.peer == "orb" else colmap(source, out)
    rows = [[number, *poses[number][:3].ravel()] for number in sorted(poses)]
    np.savetxt(out / "poses.txt", rows)
    os._exit(0)  # ORB-SLAM3's threads may crash an orderly exit.


if __name__ == "__main__":
    main()
