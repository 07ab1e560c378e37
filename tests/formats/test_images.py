"""Reading image files of any format, colour, depth and orientation."""

import struct
import zlib

import cv2
import numpy as np
import pytest
from PIL import Image, ImageOps

from vo_app.errors import InputError
from vo_app.formats.images import read_image, survey

GREY = np.random.default_rng(0).integers(0, 256, (24, 40), dtype=np.uint8)
"""A small image of noise."""
GREY_16_BIT = GREY.astype(np.uint16)
"""The values of `GREY`, unscaled, in 16 bits."""
SUFFIXES = [".png", ".jpg", ".tiff", ".webp", ".bmp", ".pgm"]
"""A suffix for each format that is tested."""
ORIENTATION_TAG = 0x0112
"""The number of EXIF's tag for the orientation."""


def encode(pixels, suffix=".png"):
    """Return the bytes of an image file in the format of this suffix."""
    return cv2.imencode(suffix, pixels)[1].tobytes()


def save(path, data):
    """Write the bytes to a file, and return its path."""
    path.write_bytes(data)
    return path


def write_sequence(folder, frames):
    """Save the frames as PNG files, and return the files and their surveyed format."""
    files = [save(folder / f"{index}.png", encode(frame)) for index, frame in enumerate(frames)]
    return files, survey(files)


def png_chunk(kind, content):
    """Encode a chunk of a PNG."""
    return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))


def jpeg_with_exif(exif):
    """Return `GREY` as a JPEG whose EXIF segment holds these bytes."""
    jpeg = encode(GREY, ".jpg")
    return jpeg[:2] + b"\xff\xe1" + struct.pack(">H", len(exif) + 8) + b"Exif\0\0" + exif + jpeg[2:]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_images_are_decoded_by_content_under_any_name(tmp_path, suffix):
    image = read_image(save(tmp_path / "côte d'azur 1.png", encode(GREY, suffix)))
    assert image.dtype == np.uint8
    np.testing.assert_allclose(image.astype(int), GREY, atol=12 if suffix == ".jpg" else 0)


@pytest.mark.parametrize(
    "pixels",
    [np.dstack([GREY] * 3), np.dstack([GREY] * 3 + [GREY // 2]), GREY_16_BIT * 16, np.dstack([GREY_16_BIT * 257] * 3)],
    ids=["colour", "alpha", "12-bit", "16-bit colour"],
)
def test_colour_alpha_and_depth_give_the_grey_image(tmp_path, pixels):
    np.testing.assert_array_equal(read_image(save(tmp_path / "a.png", encode(pixels))), GREY)


def test_a_dark_frame_keeps_the_mapping_of_its_12_bit_sequence(tmp_path):
    files, frame_format = write_sequence(tmp_path, [GREY_16_BIT // 8 * 16, GREY_16_BIT * 16, GREY_16_BIT * 16])
    np.testing.assert_array_equal(frame_format.read(files[0]), GREY // 8)
    np.testing.assert_array_equal(frame_format.read(files[1]), GREY)


@pytest.mark.parametrize("factor", [257, 256, 16, 4095 / 255, 1])
@pytest.mark.parametrize("grey", [GREY, GREY // 6], ids=["day", "night"])
def test_a_lone_16_bit_frame_comes_out_like_its_neighbours(tmp_path, factor, grey):
    files, frame_format = write_sequence(tmp_path, [np.round(grey * float(factor)).astype(np.uint16), grey, grey])
    np.testing.assert_array_equal(frame_format.read(files[0]), grey)


def test_a_first_frame_of_another_size_is_the_one_refused(tmp_path):
    files, frame_format = write_sequence(tmp_path, [GREY[:10], GREY, GREY])
    with pytest.raises(InputError, match=r"0\.png is 40x10, but the other frames are 40x24"):
        frame_format.read(files[0])


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("kept", [0, 0.01, 0.8])
def test_a_truncated_image_is_named_and_the_decoder_stays_quiet(tmp_path, capfd, suffix, kept):
    data = encode(GREY, suffix)
    with pytest.raises(InputError, match=r"cut\.img cannot be decoded"):
        read_image(save(tmp_path / "cut.img", data[: int(kept * len(data))]))
    assert capfd.readouterr().err == ""


def test_a_whole_thumbnail_does_not_hide_that_a_jpeg_is_truncated(tmp_path):
    with_thumbnail = jpeg_with_exif(encode(GREY, ".jpg"))
    path = save(tmp_path / "a.jpg", with_thumbnail[:-200])
    with pytest.raises(InputError, match="truncated"):
        read_image(path)


def test_exif_orientation_is_applied_unless_declined(tmp_path):
    turned = b"MM\0*" + struct.pack(">IHHHIHHI", 8, 1, ORIENTATION_TAG, 3, 1, 6, 0, 0)
    path = save(tmp_path / "a.jpg", jpeg_with_exif(turned))
    stored = read_image(path, upright=False)
    np.testing.assert_array_equal(read_image(path), np.rot90(stored, -1))


def test_a_faulty_colour_profile_prints_no_warning(tmp_path, capfd):
    png = encode(GREY)
    data = png[:33] + png_chunk(b"iCCP", b"x\0\0" + zlib.compress(b"short")) + png[33:]
    np.testing.assert_array_equal(read_image(save(tmp_path / "a.png", data)), GREY)
    assert capfd.readouterr().err == ""


def test_a_huge_image_is_refused_by_its_header(tmp_path):
    png = encode(GREY)
    data = png[:8] + png_chunk(b"IHDR", struct.pack(">II", 30000, 20000) + png[24:29]) + png[33:]
    with pytest.raises(InputError, match="30000x20000, over the limit of 128 megapixels"):
        read_image(save(tmp_path / "a.png", data))


def test_hot_pixels_do_not_darken_a_sequence(tmp_path):
    frame = GREY_16_BIT * 4
    frame[3, 3:5] = 65535
    files, frame_format = write_sequence(tmp_path, [frame] * 3)
    np.testing.assert_array_equal(frame_format.read(files[0])[4:], GREY[4:])


@pytest.mark.parametrize(("pedestal", "gain"), [(30000, 1), (7000, 3), (1000, 4)])
def test_a_high_pedestal_is_taken_off_by_one_mapping_for_all_frames(tmp_path, pedestal, gain):
    files, frame_format = write_sequence(
        tmp_path, [pedestal + gain * GREY_16_BIT, pedestal + gain * np.minimum(GREY_16_BIT, 99)]
    )
    whole, capped = map(frame_format.read, files)
    assert np.ptp(whole) > 200
    assert np.corrcoef(whole.ravel(), GREY.ravel())[0, 1] > 0.999
    np.testing.assert_array_equal(whole[GREY < 99], capped[GREY < 99])


@pytest.mark.parametrize("channels", [1, 2, 4])
@pytest.mark.parametrize("big", [False, True])
def test_bigtiff_is_read_and_alpha_darkens_no_tiff(tmp_path, channels, big):
    pixels = GREY
    if channels > 1:
        alpha = GREY // 3
        pixels = np.dstack([GREY] * (channels - 1) + [alpha])
    path = tmp_path / "a.tif"
    Image.fromarray(pixels).save(path, big_tiff=big)
    np.testing.assert_array_equal(read_image(path), GREY)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_every_orientation_is_pillows_and_a_set_follows_its_majority(tmp_path, orientation):
    files = [tmp_path / f"{k}.png" for k in range(3)]
    for file, tag in zip(files, (6, orientation, orientation), strict=True):
        exif = Image.Exif()
        exif[ORIENTATION_TAG] = tag
        Image.fromarray(GREY).save(file, exif=exif)
    upright = ImageOps.exif_transpose(Image.open(files[1]))
    np.testing.assert_array_equal(read_image(files[1]), upright)
    frame_format = survey(files)
    for file in files:
        np.testing.assert_array_equal(frame_format.read(file), upright)
