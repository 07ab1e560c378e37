"""The flag --set."""

import pytest

from tests.helpers import run_cli, track
from vo_app.pipeline.settings.files import load_settings


def test_any_setting_can_be_set_and_the_rest_of_a_presets_section_stays(kitti, tmp_path):
    assignments = ["seq=00", f"data={kitti}", "frames=:3", "Features.Max-Features=150", "mapping.loops=off", "map=yes"]
    flags = []
    for assignment in assignments:
        flags += ["--set", assignment]
    track(tmp_path, "--config", "unfiltered", *flags)
    settings = load_settings(str(tmp_path / "config.yaml"), {})
    assert settings.features.max_features == 150
    assert settings.features.mutual is False
    assert settings.mapping.loops is False
    assert settings.map is True


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("features.max_feature=1", "that is features.max_features"),
        ("map.loops=false", "that is mapping.loops"),
        ("features=3", "features must be a section"),
        ("mapping.window=ten", "mapping.window must be a number"),
        ("mapping.loops=", "true or false"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(tmp_path, capsys, assignment, message):
    assert run_cli("--demo", "--set", assignment, "--out", tmp_path) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("assignment", "message"), [("seed", "takes KEY=VALUE"), ("out=here", "not a setting")])
def test_what_is_no_assignment_of_a_setting_is_refused(capsys, assignment, message):
    with pytest.raises(SystemExit):
        run_cli("--demo", "--set", assignment)
    assert message in capsys.readouterr().err
