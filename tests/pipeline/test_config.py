"""Settings from files, presets and flags."""

from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from vo_app.errors import InputError
from vo_app.features.detection import FeatureOptions
from vo_app.mapping.options import MappingOptions
from vo_app.pipeline.settings.files import as_document, as_yaml, load_settings, presets
from vo_app.pipeline.settings.schema import Settings
from vo_app.robust.options import RansacOptions

TEXT = "seq: 03\nframes: 30:50\nmode: sift\ncamera_height: 1.3\nransac:\n  threshold: 0.5\n  confidence: 1e-1\n"
"""A settings file with plain settings and a section."""
EXPECTED = Settings(seq="03", frames="30:50", mode="sift", camera_height=1.3, ransac=RansacOptions(0.5, 0.1))
"""The settings that TEXT stands for."""


def load(tmp_path, content, **flags):
    """Write text or bytes as a settings file, and load it under these flags."""
    path = tmp_path / "my.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_settings(str(path), flags)


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n\r\n"),
        TEXT.replace("  ", "\t"),
        TEXT.replace(".", ","),
        TEXT.upper(),
        "Settings for the van\n\n" + TEXT,
        "# My settings\n" + TEXT.replace("_", "-"),
    ],
)
def test_a_file_gives_the_same_settings_however_it_was_saved(tmp_path, content):
    assert load(tmp_path, content) == EXPECTED


def test_flags_beat_the_file_and_replace_its_source_and_camera(tmp_path):
    found = load(tmp_path, TEXT + "fov: 60\n", mode="point", demo=True, intrinsics="700,701,300.5,200", seed=None)
    assert found == replace(EXPECTED, seq=None, demo=True, mode="point", intrinsics=(700, 701, 300.5, 200))


def test_paths_count_from_the_files_folder(tmp_path):
    assert load(tmp_path, "input: clips/a.mp4").input == tmp_path / "clips" / "a.mp4"


@pytest.mark.parametrize(
    "original", [Settings(), EXPECTED, Settings(input=Path("/a: b/0,5 é"), intrinsics=(1, 2, 3, 4))]
)
def test_saved_settings_load_again(tmp_path, original):
    assert load(tmp_path, as_yaml(original)) == original


def test_the_presets_are_what_they_say():
    assert set(presets()) == {"default", "fast", "paper", "photos", "unfiltered"}
    assert load_settings("default", {}) == Settings()
    assert load_settings("fast", {}).modes == ("sift",)
    paper = load_settings("paper", {})
    assert paper.features == FeatureOptions("opencv", 8000)
    assert paper.ransac == RansacOptions(0.75, 0.99, 5000, "uniform", "graph_cut")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("mode: sift\nsede: 1", "line 2.*Did you mean seed"),
        ("ransac:\n  treshold: 1", "line 2.*Did you mean threshold under ransac"),
        ("max_features: 10", "max_features under features"),
        ("ransac:\n  max_iterations: 5,000", "thousands"),
        ("ransac:\n  confidence: 2", "line 2: confidence must be between 0 and 1"),
        ("ransac: 3", "section"),
        ("mode sift\nseed: 1", "line 1.*name: value"),
        ("seed: 1.5", "whole number"),
        ("seed: 1\nSeed: 2", "twice"),
        ("live: maybe", "true or false"),
        ("frames: 30", "slice"),
        ("demo: true\nseq: 0", "exclude each other"),
        ("intrinsics: [1, 2, 3]", "FX,FY,CX,CY"),
        ("format: 2", "Upgrade"),
        ("seed: !!python/object/apply:os.getpid []", "tag"),
    ],
)
def test_a_bad_setting_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"my.yaml.*{message}"):
        load(tmp_path, content)


def test_an_unknown_preset_lists_the_known_ones():
    with pytest.raises(InputError, match="default, fast, paper"):
        load_settings("papr", {})


NAMES = st.sampled_from([*as_document(Settings()), "threshold", "ratio", "detector", "max_features", "1", "~"])
"""Names for a line of a settings file: right ones, misplaced ones and nonsense."""
VALUES = st.sampled_from(["", "0", "-1", "1e999", ".nan", "true", "~x", "[]", "[a]", "{a: 1}", "1,2", "::0", "9" * 400])
"""Awkward values for a line of a settings file."""


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.lists(st.tuples(st.sampled_from(["", "  "]), NAMES, VALUES | st.text(max_size=5)), max_size=3))
def test_any_file_gives_settings_that_can_be_saved_or_our_own_error(tmp_path_factory, lines):
    text = "\n".join(f"{indent}{name}: {value}" for indent, name, value in lines)
    try:
        found = load(tmp_path_factory.getbasetemp(), text)
    except InputError:
        return
    assert "format: 1" in as_yaml(found)


@pytest.mark.parametrize("flags", [{"ransac.max_iterations": "70"}, {"ransac": {"max_iterations": 70}}])
def test_a_flag_changes_one_setting_of_a_section_and_the_file_keeps_the_others(tmp_path, flags):
    assert load(tmp_path, TEXT, **flags).ransac == RansacOptions(0.5, 0.1, 70)


def test_a_file_may_have_dotted_names(tmp_path):
    assert load(tmp_path, "mapping.loops: off\nmapping:\n  window: 4").mapping == MappingOptions(loops=False, window=4)
    with pytest.raises(InputError, match="line 2: window must"):
        load(tmp_path, "seed: 1\nmapping.window: 0")


def test_null_gives_a_setting_of_the_file_back_its_default(tmp_path):
    assert load(tmp_path, TEXT, camera_height="null").camera_height is None
