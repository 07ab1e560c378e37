import re
from pathlib import Path

import cv2
import numpy as np
import pytest

from tests.helpers import CAMERA, photograph, pose
from vo_app.formats.calibration.writer import camera_yaml
from vo_app.geometry.camera import Camera
from vo_app.pipeline.settings.files import load_settings

CHECKOUT = Path(__file__).parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (CHECKOUT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL)


def test_the_python_examples_run(street, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    camera, names = Camera(1380.0, 1380.0, 760.0, 503.0, size=(1200, 700)), {}
    cv2.imwrite("left.jpg", photograph(street, pose(), camera))
    cv2.imwrite("right.jpg", photograph(street, pose(1.0, -0.4, 1.0, yaw=-9, pitch=6), camera))
    path = np.array([pose(0.02 * k**2, z=0.7 * k, yaw=k) for k in range(10)])
    video = cv2.VideoWriter("clip.mp4", cv2.VideoWriter.fourcc(*"mp4v"), 10, CAMERA.size, isColor=False)
    for place in path:
        video.write(photograph(street, place))
    video.release()
    Path("camera.yaml").write_text(camera_yaml(CAMERA))
    np.savetxt("truth.txt", path[:, :3].reshape(-1, 12))
    exec("\n".join(blocks("python.md", "python")), names)
    assert names["pose"].success and names["uncalibrated"].success and names["step"].state == "tracked"
    assert names["scores"].ate_m < 0.05 and len(names["positions"]) > 100
    np.testing.assert_allclose(names["poses"], names["result"].poses, atol=0.05)
    assert names["shared"].focal == pytest.approx(1380, rel=0.03)


def test_the_config_example_loads(tmp_path):
    (tmp_path / "my.yaml").write_text(blocks("command-line.md", "yaml")[0])
    assert load_settings(str(tmp_path / "my.yaml"), {}).features.max_features == 2000


def test_every_link_leads_to_a_file():
    links = [
        (page, link) for page in PAGES for link in re.findall(r'(?:]\(|src=")([^)#:"]+)[)#"]', page.read_text("utf-8"))
    ]
    assert links and not [link for page, link in links if not (page.parent / link).exists()]
