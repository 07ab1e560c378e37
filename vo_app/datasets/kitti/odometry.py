"""KITTI's odometry sequences."""

from collections.abc import Sequence
from pathlib import Path

from vo_app.datasets.kitti.files import KittiFiles
from vo_app.datasets.recording import Recording, Truth
from vo_app.datasets.stills import Still, Stills, numbered_images, timed_stills
from vo_app.datasets.truth import truth_of
from vo_app.errors import InputError
from vo_app.formats.calibration.common.cameras import Calibration, fitted
from vo_app.formats.calibration.dialects.kitti import KittiCalibration
from vo_app.formats.reading.files import File, absolute, reading
from vo_app.formats.trajectories import read_trajectory
from vo_app.geometry.camera import Size

CAMERA_HEIGHT_M = 1.65
"""The cameras' height above the road, from KITTI's drawing of the car."""
_UP = (0.0, -1.0, 0.0)
"""The upward direction in the truth's world, which is the first camera's frame, with y pointing down."""
_HOW_TO_GET_IT = """\
Get these archives from https://www.cvlibs.net/datasets/kitti/eval_odometry.php:
  data_odometry_gray.zip   the frames (22 GB)
  data_odometry_calib.zip  the calibration
  data_odometry_poses.zip  the ground truth
Then name their folder, unpacked or not, with --data FOLDER or in $KITTI_ROOT.
To try the program without a download, run it with --demo."""
"""The advice that ends the message for a sequence that is not found."""


def find_root(candidates: Sequence[Path], sequence: str | None) -> Path:
    """Return the first candidate that has the sequence's frames, or with None those of any sequence."""
    for root in candidates:
        files = KittiFiles(root)
        with reading(root):
            found = files.sequences() if sequence is None else files.images(_two_digits(sequence))
        if found:
            return root
    raise _not_found(candidates, sequence)


def list_sequences(root: Path) -> list[str]:
    """List the sequences whose frames are there, such as ["00", "03"]."""
    with reading(root):
        return KittiFiles(root).sequences()


def open_sequence(sequence: str, root: Path, frames: slice) -> Recording:
    """Open a sequence by its number. It must have frames and a calibration.

    `root` is the set's folder, its parent, a folder within it, an archive, or a folder of archives.
    """
    sequence = _two_digits(sequence)
    files = KittiFiles(root)
    with reading(root):
        images = files.images(sequence)
        calibration_file = files.file(sequence, "calib.txt")
    if images is None:
        raise _not_found([root], sequence)
    if calibration_file is None:
        raise InputError(
            f"Sequence {sequence} in {root} has no calib.txt. "
            "Put KITTI's data_odometry_calib.zip there, unpacked or not."
        )
    return read_sequence(files, sequence, images, frames)


def read_sequence(files: KittiFiles, sequence: str, images: File, frames: slice) -> Recording:
    """Open a sequence from its folder of frames. Every other file may be missing."""
    notes: list[str] = []
    image_files = numbered_images(images, notes)
    stills = timed_stills(image_files, files.file(sequence, "times.txt"), notes)
    footage = Stills(stills, frames, images)
    calibration_file = files.file(sequence, "calib.txt")
    calibration = _read_calibration(calibration_file, images, footage.size, notes) if calibration_file else None
    truth = _read_truth(files.poses(sequence), stills, notes)
    return Recording(f"kitti-{sequence}", footage, calibration, truth, _UP, CAMERA_HEIGHT_M, notes=tuple(notes))


def _two_digits(sequence: str) -> str:
    return sequence.zfill(2) if sequence.isdecimal() else sequence


def _not_found(candidates: Sequence[Path], sequence: str | None) -> InputError:
    """Make the error that says where a sequence was looked for, and how to get it."""
    subject = "No KITTI sequence was" if sequence is None else f"KITTI sequence {_two_digits(sequence)} was not"
    places = [f"  {root} ({_describe_content(root)})" for root in candidates]
    return InputError("\n".join([f"{subject} found. Looked in:", *places, _HOW_TO_GET_IT]))


def _describe_content(root: Path) -> str:
    sequences = list_sequences(root)
    if sequences:
        return "has only " + ", ".join(sequences)
    return "has no frames" if absolute(root).exists() else "does not exist"


def _read_calibration(path: File, images: File, size: Size, notes: list[str]) -> Calibration:
    """Read the camera that took the frames in `images`, whose name ends in that camera's number."""
    calibration = KittiCalibration(path)
    index = int(images.name[-1])
    label = calibration.projection_label(index)
    if images.name != "image_0" or label != "P0":
        notes.append(f"Using the frames in {images.name} with the calibration's {label}.")
    return fitted(Calibration(calibration.camera(index), f"{label} of {path}"), size, path)


def _read_truth(path: File | None, stills: list[Still], notes: list[str]) -> Truth | None:
    """Read the poses, with a note if they are missing or are not one for each frame."""
    if path is None:
        notes.append("There is no ground truth. KITTI publishes it for 00 to 10, in data_odometry_poses.zip.")
        return None
    trajectory = read_trajectory(path)
    truth = truth_of(trajectory)
    uncovered = sum(truth.world_from_camera(still.number, still.time_s) is None for still in stills)
    if uncovered:
        notes.append(f"{path} has no pose for {uncovered} of the {len(stills)} frames.")
    elif len(trajectory.poses) > len(stills):
        pairing = "frame number" if trajectory.times_s is None else "time"
        notes.append(f"There are {len(trajectory.poses)} poses for {len(stills)} frames; paired by {pairing}.")
    return truth
