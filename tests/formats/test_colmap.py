"""Reading COLMAP's text model."""

import numpy as np
import pytest

from vo_app.errors import InputError
from vo_app.formats.colmap import read_model
from vo_app.geometry.camera import Camera

IMAGES = """# IMAGE_ID, QW, QX, QY, QZ, TX, TY, TZ, CAMERA_ID, NAME
1 0.70710678 0 0 0.70710678 1 2 3 7 west, from the bridge.jpg
10.5 20.5 -1 11.5 21.5 4 12.5 22.5 -1 13.5 23.5 9
2 1 0 0 0 0 0 0 7 east.jpg

"""
"""An images.txt of two photos: one with keypoints and a comma in its name, and one with neither."""


def write_model(folder, images):
    """Write a model with one camera and this images.txt, and return its folder."""
    (folder / "sparse/0").mkdir(parents=True)
    (folder / "sparse/0/cameras.txt").write_text("7 SIMPLE_RADIAL 640 480 500 320 240 -0.1\n")
    (folder / "sparse/0/images.txt").write_text(images)
    return folder


def test_photos_come_with_poses_and_cameras_in_opencvs_pixel_convention(tmp_path):
    east, west = read_model(write_model(tmp_path, IMAGES))
    assert east.name == "east.jpg"
    assert west.name == "west, from the bridge.jpg"
    assert west.camera == Camera(500, 500, 319.5, 239.5, "radtan", (-0.1, 0, 0, 0), (640, 480))
    np.testing.assert_allclose(west.camera_from_world @ [1, 0, 0, 1], [1, 3, 3, 1], atol=1e-9)


def test_a_photo_of_an_unknown_camera_is_cited_by_line(tmp_path):
    with pytest.raises(InputError, match="line 4: camera '8' is not in"):
        read_model(write_model(tmp_path, IMAGES.replace("7 east", "8 east")))


def test_a_binary_model_gets_the_command_that_converts_it(tmp_path):
    (tmp_path / "images.bin").touch()
    with pytest.raises(InputError, match="colmap model_converter"):
        read_model(tmp_path)


@pytest.mark.parametrize(("name", "count"), [("fountain", 11), ("sacre_coeur", 10)])
def test_real_models_name_every_photo(real_data, name, count):
    folder = real_data / "photos" / name
    existing = [photo for photo in read_model(folder) if (folder / "images" / photo.name).is_file()]
    assert len(existing) == count
