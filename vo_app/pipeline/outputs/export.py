"""`--export colmap`: keyframes and landmarks, in the layout that Gaussian splatting and NeRF tools start from."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import cv2

from vo_app.atlas.sparse_model import sparse_model_of
from vo_app.formats.colmap_writer import image_name, model_files
from vo_app.geometry.camera import Camera
from vo_app.mapping.mapper import Mapper
from vo_app.pipeline.outputs.files import clear, write_whole, writing
from vo_app.sensors.view import View

_IMAGES = Path("colmap/images")
_MODEL = Path("colmap/sparse/0")
_JPEG_OPTIONS = (cv2.IMWRITE_JPEG_QUALITY, 95)


def exported_files(run_folder: Path) -> list[str]:
    """The files that an earlier export left, and those in other formats that would stand for its model."""
    images = (run_folder / _IMAGES).glob("[0-9]" * 6 + ".jpg")
    model = (run_folder / _MODEL).glob("*.*")
    return [str(file.relative_to(run_folder)) for file in (*images, *model)]


def remove_export(run_folder: Path) -> None:
    """Delete those files, and their folders unless these hold anything else."""
    clear(run_folder, exported_files(run_folder))
    for folder in (_IMAGES, _MODEL, *_MODEL.parents[:-1]):
        with suppress(OSError):
            (run_folder / folder).rmdir()


class ColmapExport:
    """Images are written as they become keyframes, since those of a live camera cannot be read again."""

    def __init__(self, run_folder: Path, mapper: Mapper) -> None:
        self._images = run_folder / _IMAGES
        self._model = run_folder / _MODEL
        self._atlas = mapper.atlas
        self._unwritten: list[View] = []
        mapper.on_keyframe = self._unwritten.append

    def write_images(self) -> None:
        """Write the keyframes that are new since the last call."""
        with writing(self._images):
            for view in self._unwritten:
                self._images.mkdir(parents=True, exist_ok=True)
                (self._images / image_name(view.number)).write_bytes(_jpeg(view))
        self._unwritten.clear()

    def write_model(self, camera: Camera, note: Callable[[str], None]) -> None:
        """Write the model, for the refined camera at the frames' full size, and delete the images that it lacks."""
        self.write_images()
        model = sparse_model_of(self._atlas, camera) if len(self._atlas.landmarks) else None
        if model is None or not len(model.numbers):
            note("Nothing was exported: the map has no landmark of known depth. The camera must move, not only turn.")
            return
        left_out = set(self._atlas.keyframes.frame.tolist()) - set(model.numbers.tolist())
        with writing(self._model):
            self._model.mkdir(parents=True, exist_ok=True)
            for number in left_out:
                (self._images / image_name(number)).unlink(missing_ok=True)
        for name, text in model_files(model, camera).items():
            write_whole(self._model / name, text)
        rest = f" {len(left_out)} keyframes of other segments, or without landmarks, are left out." if left_out else ""
        note(f"colmap/ has {len(model.numbers)} images and {len(model.positions):,} points.{rest}")


def _jpeg(view: View) -> bytes:
    picture = view.image if view.original is None else view.original
    bgr = picture if picture.ndim == 3 else cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR)
    return cv2.imencode(".jpg", bgr, _JPEG_OPTIONS)[1].tobytes()
