import re
from pathlib import Path

import cv2
import numpy as np
import pytest

import vo_app
from tests.helpers import CAMERA, photograph, pose
from tests.mapping.scenes import Run, filmed, views_of
from tests.optimisation.jacobians import assert_jacobians_are_right
from vo_app.formats.calibration.writer import camera_yaml
from vo_app.geometry.camera import Camera
from vo_app.optimisation.variables import Variables
from vo_app.pipeline.settings.files import load_settings

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]


def blocks(page, language):
    text = (CHECKOUT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def run_examples(page):
    """The names that the page's Python blocks define, when they are run in order."""
    names = {"__name__": "__main__"}
    exec("\n".join(blocks(page, "python")), names)
    return names


def test_the_python_examples_run(street, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    camera = Camera(1380.0, 1380.0, 760.0, 503.0, size=(1200, 700))
    cv2.imwrite("left.jpg", photograph(street, pose(), camera))
    cv2.imwrite("right.jpg", photograph(street, pose(1.0, -0.4, 1.0, yaw=-9, pitch=6), camera))
    path = np.array([pose(0.02 * k**2, z=0.7 * k, yaw=k) for k in range(10)])
    video = cv2.VideoWriter("clip.mp4", cv2.VideoWriter.fourcc(*"mp4v"), 10, CAMERA.size, isColor=False)
    for place in path:
        video.write(photograph(street, place))
    video.release()
    Path("camera.yaml").write_text(camera_yaml(CAMERA))
    np.savetxt("truth.txt", path[:, :3].reshape(-1, 12))

    names = run_examples("python.md")
    assert names["pose"].success
    assert names["uncalibrated"].success
    assert names["step"].state == "tracked"
    assert names["scores"].ate_m < 0.05
    assert len(names["positions"]) > 100
    np.testing.assert_allclose(names["poses"], names["result"].poses, atol=0.05)
    assert vo_app.evaluate(names["own_poses"], path, "sim3").ate_m < 0.05
    assert names["shared"].focal == pytest.approx(1380, rel=0.03)


@pytest.mark.parametrize("step_m", [0.25, 0.7, 1.6])
def test_the_architectures_new_sensor_brings_a_map_to_metres(street, tmp_path, step_m):
    path = np.array([pose(0.01 * k**2, z=step_m * k, yaw=k) for k in range(14)])
    log = np.column_stack([0.1 * np.arange(len(path)), np.linalg.norm(path[:, :3, 3], axis=1)])
    np.savetxt(tmp_path / "ranges.csv", log, delimiter=",", header="time_s,range_m")
    ranges = run_examples("architecture.md")["read_ranges"](tmp_path / "ranges.csv")
    run = Run(views_of(filmed(street, path)), measurements=[ranges])
    np.testing.assert_allclose(run.poses[:, :3, 3], path[:, :3, 3], atol=0.05)
    elsewhere = Variables(pose(x=1.0) @ run.atlas.keyframes.pose, np.empty((0, 6)), run.atlas.lens, np.empty((0, 4)))
    assert_jacobians_are_right(ranges.factors(run.atlas.keyframes), elsewhere)


def test_every_source_file_that_the_architecture_names_exists():
    text = (CHECKOUT / "docs/architecture.md").read_text(encoding="utf-8")
    files = re.findall(r"`(\w+/[\w/]*\.py)`", text)
    assert len(files) > 10
    assert not [file for file in files if not (CHECKOUT / file).exists() and not (CHECKOUT / "vo_app" / file).exists()]


def test_the_config_example_loads(tmp_path):
    (tmp_path / "my.yaml").write_text(blocks("command-line.md", "yaml")[0])
    assert load_settings(str(tmp_path / "my.yaml"), {}).features.max_features == 2000


def test_every_link_leads_to_a_file():
    pattern = re.compile(r'(?:]\(|src=")([^)#:"]+)[)#"]')
    links = [(page, link) for page in PAGES for link in pattern.findall(page.read_text("utf-8"))]
    assert links
    assert not [link for page, link in links if not (page.parent / link).exists()]
