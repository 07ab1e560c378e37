"""KITTI's odometry sequences."""

from collections.abc import Sequence
from pathlib import Path

from vo_app.datasets.kitti.files import KittiFiles
from vo_app.datasets.recording import Recording, Truth
from vo_app.datasets.stills import Still, Stills, numbered_images, timed_stills
from vo_app.datasets.truth import truth_of
from vo_app.errors import InputError
from vo_app.formats.calibration.cameras import Calibration, fitted
from vo_app.formats.calibration.dialects.kitti import KittiCalibration
from vo_app.formats.files import File, absolute, reading
from vo_app.formats.trajectories import read_trajectory
from vo_app.geometry.camera import Size

CAMERA_HEIGHT_M = 1.65
"""From KITTI's drawing of the car."""
_UP = (0.0, -1.0, 0.0)
"""The truth's world is the first camera, whose y points down."""
_HOW_TO_GET_IT = """\
Get these archives from https://www.cvlibs.net/datasets/kitti/eval_odometry.php:
  data_odometry_gray.zip   the frames (22 GB)
  data_odometry_calib.zip  the calibration
  data_odometry_poses.zip  the ground truth
Then name their folder, unpacked or not, with --data FOLDER or in $KITTI_ROOT.
To try the program without a download, run it with --demo."""


def find_root(candidates: Sequence[Path], sequence: str | None) -> Path:
    """The first candidate that has the sequence's frames, or with None those of any sequence."""
    for root in candidates:
        files = KittiFiles(root)
        with reading(root):
            if files.sequences() if sequence is None else files.images(_two_digits(sequence)):
                return root
    raise _not_found(candidates, sequence)


def list_sequences(root: Path) -> list[str]:
    """The sequences whose frames are there, such as ["00", "03"]."""
    with reading(root):
        return KittiFiles(root).sequences()


def open_sequence(sequence: str, root: Path, frames: slice) -> Recording:
    """`root` is the set's folder, its parent, a folder within it, an archive, or a folder of archives."""
    sequence, files = _two_digits(sequence), KittiFiles(root)
    with reading(root):
        images, calibration = files.images(sequence), files.file(sequence, "calib.txt")
    if images is None:
        raise _not_found([root], sequence)
    if calibration is None:
        raise InputError(
            f"Sequence {sequence} in {root} has no calib.txt. "
            "Put KITTI's data_odometry_calib.zip there, unpacked or not."
        )
    return read_sequence(files, sequence, images, frames)


def read_sequence(files: KittiFiles, sequence: str, images: File, frames: slice) -> Recording:
    """A sequence from its folder of frames. Every other file may be missing."""
    notes: list[str] = []
    stills = timed_stills(numbered_images(images, notes), files.file(sequence, "times.txt"), notes)
    footage = Stills(stills, frames, images)
    calibration = files.file(sequence, "calib.txt")
    camera = _read_camera(calibration, images, footage.size, notes) if calibration else None
    truth = _read_truth(files.poses(sequence), stills, notes)
    return Recording(f"kitti-{sequence}", footage, camera, truth, _UP, CAMERA_HEIGHT_M, notes=tuple(notes))


def _two_digits(sequence: str) -> str:
    return sequence.zfill(2) if sequence.isdecimal() else sequence


def _not_found(candidates: Sequence[Path], sequence: str | None) -> InputError:
    wanted = "No KITTI sequence was" if sequence is None else f"KITTI sequence {_two_digits(sequence)} was not"
    places = [f"  {root} ({_content(root)})" for root in candidates]
    return InputError("\n".join([f"{wanted} found. Looked in:", *places, _HOW_TO_GET_IT]))


def _content(root: Path) -> str:
    if present := list_sequences(root):
        return "has only " + ", ".join(present)
    return "has no frames" if absolute(root).exists() else "does not exist"


def _read_camera(path: File, images: File, size: Size, notes: list[str]) -> Calibration:
    calibration, index = KittiCalibration(path), int(images.name[-1])
    label = calibration.projection_label(index)
    if images.name != "image_0" or label != "P0":
        notes.append(f"Using the frames in {images.name} with the calibration's {label}.")
    return fitted(Calibration(calibration.camera(index), f"{label} of {path}"), size, path)


def _read_truth(path: File | None, stills: list[Still], notes: list[str]) -> Truth | None:
    if path is None:
        notes.append("There is no ground truth. KITTI publishes it for 00 to 10, in data_odometry_poses.zip.")
        return None
    trajectory = read_trajectory(path)
    truth = truth_of(trajectory)
    if uncovered := sum(truth.world_from_camera(still.number, still.time_s) is None for still in stills):
        notes.append(f"{path} has no pose for {uncovered} of the {len(stills)} frames.")
    elif len(trajectory.poses) > len(stills):
        pairing = "frame number" if trajectory.times_s is None else "time"
        notes.append(f"There are {len(trajectory.poses)} poses for {len(stills)} frames; paired by {pairing}.")
    return truth
