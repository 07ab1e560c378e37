"""`--export colmap`: keyframes and landmarks, in the layout that Gaussian splatting and NeRF tools start from."""

from collections.abc import Callable
from pathlib import Path

import cv2

from vo_app.formats.colmap_writer import image_name, model_files
from vo_app.geometry.camera import Camera
from vo_app.mapping.model import model_of
from vo_app.mapping.tracker import MapTracker
from vo_app.odometry.view import View
from vo_app.pipeline.folder import COLMAP_IMAGES, COLMAP_MODEL, write_whole, writing

_QUALITY = cv2.IMWRITE_JPEG_QUALITY, 95


class ColmapExport:
    """Images are written as they become keyframes, since a camera's cannot be read again."""

    def __init__(self, run_folder: Path, tracker: MapTracker) -> None:
        self._images, self._model, self._world = (
            run_folder / COLMAP_IMAGES,
            run_folder / COLMAP_MODEL,
            tracker.mapper.map,
        )
        self._new: list[View] = []
        tracker.mapper.on_keyframe = self._new.append

    def write_images(self) -> None:
        with writing(self._images):
            for view in self._new:
                self._images.mkdir(parents=True, exist_ok=True)
                picture = view.image if view.original is None else view.original
                colour = picture if picture.ndim == 3 else cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR)
                (self._images / image_name(view.number)).write_bytes(
                    cv2.imencode(".jpg", colour, _QUALITY)[1].tobytes()
                )
        self._new.clear()

    def write_model(self, given: Camera, final: Camera, note: Callable[[str], None]) -> None:
        self.write_images()
        if not len(self._world.landmarks) or not len((model := model_of(self._world, given, final)).numbers):
            note("Nothing was exported: the map has no landmark of known depth. The camera must move, not only turn.")
            return
        left_out = set(self._world.keyframes.number.tolist()) - set(model.numbers.tolist())
        with writing(self._model):
            self._model.mkdir(parents=True, exist_ok=True)
            for number in left_out:
                (self._images / image_name(number)).unlink(missing_ok=True)
        for name, text in model_files(model, final).items():
            write_whole(self._model / name, text)
        rest = f" {len(left_out)} keyframes of other segments, or without landmarks, are left out." if left_out else ""
        note(f"colmap/ has {len(model.numbers)} images and {len(model.positions):,} points.{rest}")
