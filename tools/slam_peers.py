"""ORB-SLAM3 or COLMAP on one recording. `benchmark_map` runs this in a process of its own, as either can crash.

python -m tools.slam_peers orb|colmap CONFIG OUT [--vocabulary FILE]

CONFIG is a settings file of ours. OUT gets poses.txt, each row a frame's number and its pose, and seconds.txt.
"""

import argparse
import os
from math import ceil
from pathlib import Path
from time import process_time, sleep

import cv2
import numpy as np

from vo_app.arrays import Array
from vo_app.formats.reading.rotations import from_quaternion
from vo_app.geometry.poses import rigid
from vo_app.pipeline.inputs.source import Source, open_source
from vo_app.pipeline.settings.files import load_settings

_ORB_PAUSE_S = 0.06
"""After each frame, so that its mapping thread keeps up, as it would at a camera's rate on more cores."""
_COLMAP_FRAMES, _COLMAP_FEATURES = 270, 1500
"""It takes hours on all frames with its 8,192 features."""


def orb_slam3(source: Source, out: Path, vocabulary: Path) -> dict[int, Array]:
    """With the settings of its own KITTI and TUM examples. The poses are the final ones of its largest map."""
    import pyorbslam3

    camera, (width, height) = source.camera, source.size
    numbers = {frame.time_s: frame.number for frame in source.recording.footage}
    times_s = np.array(list(numbers))
    lens = zip(("k1", "k2", "p1", "p2", "k3"), (*camera.distortion, 0.0, 0.0, 0.0, 0.0, 0.0), strict=False)
    intrinsics = {"fx": camera.fx, "fy": camera.fy, "cx": camera.cx, "cy": camera.cy, **dict(lens)}
    viewer = "KeyFrameSize KeyFrameLineWidth GraphLineWidth PointSize CameraSize CameraLineWidth ViewpointX ViewpointY"
    settings = {
        "File.version": '"1.0"', "Camera.type": '"PinHole"', "Camera.width": width, "Camera.height": height,
        "Camera.fps": round(1.0 / np.median(np.diff(times_s))), "Camera.RGB": 1,
        **{f"Camera1.{name}": f"{value:.9f}" for name, value in intrinsics.items()},
        "ORBextractor.nFeatures": 2000 if width > 1000 else 1000, "ORBextractor.scaleFactor": 1.2,
        "ORBextractor.nLevels": 8, "ORBextractor.iniThFAST": 20, "ORBextractor.minThFAST": 7,
        **{f"Viewer.{name}": 1.0 for name in (*viewer.split(), "ViewpointZ", "ViewpointF")},
    }  # fmt: skip
    (out / "orb.yaml").write_text("%YAML:1.0\n" + "".join(f"{key}: {value}\n" for key, value in settings.items()))
    started, posed = process_time(), False
    slam = pyorbslam3.Slam(vocabulary, out / "orb.yaml", pyorbslam3.Sensor.MONOCULAR)
    for frame in source.recording.footage:
        posed |= slam.track_monocular(frame.read(), frame.time_s).pose_valid
        sleep(_ORB_PAUSE_S)
    slam.shutdown()
    (out / "seconds.txt").write_text(str(process_time() - started))
    if not posed:
        return {}
    slam.save_trajectory_euroc(str(out / "orb.txt"))
    return {
        numbers[times_s[np.abs(times_s - row[0] / 1e9).argmin()]]: rigid(from_quaternion(row[4:]), row[1:4])
        for row in np.loadtxt(out / "orb.txt", ndmin=2)
    }


def colmap_stride(frames: int) -> int:
    return ceil(frames / _COLMAP_FRAMES)


def colmap(source: Source, out: Path) -> dict[int, Array]:
    """Sequential matching and incremental mapping, with the distortion free. The poses are its largest model's."""
    import pycolmap

    camera, images, database = source.camera, out / "images", out / "database.db"
    images.mkdir()
    for count, frame in enumerate(source.recording.footage):
        if count % colmap_stride(source.recording.footage.count or 1) == 0:
            cv2.imwrite(str(images / f"{frame.number:06}.png"), frame.read())
    values = camera.fx, camera.fy, camera.cx + 0.5, camera.cy + 0.5, *(*camera.distortion, 0, 0, 0, 0)[:4]
    reader = pycolmap.ImageReaderOptions(camera_model="OPENCV", camera_params=",".join(map(str, values)))
    features, mapping = pycolmap.FeatureExtractionOptions(), pycolmap.IncrementalPipelineOptions()
    features.sift.max_num_features, mapping.ba_refine_focal_length = _COLMAP_FEATURES, False
    mapping.mapper.init_min_tri_angle, mapping.mapper.init_max_forward_motion = 4.0, 1.0  # Else a drive never starts.
    mapping.ba_global_frames_ratio = mapping.ba_global_points_ratio = 1.4  # Its own preset for video.
    started = process_time()
    pycolmap.extract_features(database, images, [], pycolmap.CameraMode.SINGLE, reader, features)
    pycolmap.match_sequential(database, pairing_options=pycolmap.SequentialPairingOptions(overlap=4))
    models = pycolmap.incremental_mapping(database, images, out, mapping).values()
    (out / "seconds.txt").write_text(str(process_time() - started))
    posed = max(([image for image in model.images.values() if image.has_pose] for model in models), key=len, default=[])
    return {int(Path(image.name).stem): image.cam_from_world().inverse().matrix() for image in posed}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("peer", choices=("orb", "colmap"))
    parser.add_argument("config")
    parser.add_argument("out", type=Path)
    parser.add_argument("--vocabulary", type=Path)
    arguments = parser.parse_args()
    source, out = open_source(load_settings(arguments.config, {})), arguments.out
    poses = orb_slam3(source, out, arguments.vocabulary) if arguments.peer == "orb" else colmap(source, out)
    np.savetxt(out / "poses.txt", [[number, *poses[number][:3].ravel()] for number in sorted(poses)])
    os._exit(0)  # ORB-SLAM3's threads may crash an orderly exit.


if __name__ == "__main__":
    main()
