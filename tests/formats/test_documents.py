"""Reading YAML and OpenCV's XML."""

import pytest

from vo_app.errors import InputError
from vo_app.formats.reading.documents import parse_xml, read_yaml

ALIAS_BOMB = "a0: &a0 [1, 1]\n" + "".join(f"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n" for i in range(1, 40))
"""A short document whose aliases double its size forty times."""


def load(tmp_path, text, encoding="utf-8"):
    """Save the text as a YAML file, and read it."""
    (tmp_path / "file.yaml").write_bytes(text.encode(encoding))
    return read_yaml(tmp_path / "file.yaml")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-5", 1e-5),
        ("0,75", 0.75),
        ("5000", 5000),
        ("0.", 0.0),
        ("TRUE", True),
        ("", None),
        ("none", "none"),
        ("'3'", "3"),
        ("00", "00"),
        ("30:50", "30:50"),
        ("5,000", "5,000"),
        ("C:\\data", "C:\\data"),
        ("[1,2]", [1, 2]),
    ],
)
def test_values_mean_what_a_person_means_by_them(tmp_path, text, value):
    loaded = load(tmp_path, f"key: {text}\n")["key"]
    assert loaded == value
    assert type(loaded) is type(value)


def test_opencvs_dialect_is_read(tmp_path):
    text = "%YAML:1.0\n---\nK: !!opencv-matrix\n   rows: 1\n   data: [ 1., 2. ]\nViewer.Size:2\n"
    assert load(tmp_path, text) == {"K": {"rows": 1, "data": [1, 2]}, "Viewer.Size": 2}


def test_tabs_crlf_and_utf16_change_nothing(tmp_path):
    text = "a:\r\n\tb:\t1\t# note\r\n\t\r\n\tc: &c [2]\r\nd: *c\r\n"
    assert load(tmp_path, text, "utf-16") == {"a": {"b": 1, "c": [2]}, "d": [2]}


def test_a_file_of_comments_holds_nothing(tmp_path):
    assert load(tmp_path, "# seed: 1\n") == {}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3\n", "line 3: 'a' is given twice"),
        ("a: !!python/name:math.pi\n", "tag .* is not supported"),
        ("My settings\na: 1\n", "line 1: .* title"),
        ("a:\n\tb: 1\n  c: 2\n", "line 3: indent with spaces"),
        ("- 1\n- 2\n", "name: value"),
        ("a: 1\n---\na: 2\n", "one document"),
        ("a: &a [*a]\n", "not defined above"),
        pytest.param("a: " + "[" * 100 + "]" * 100, "nested more than 32", id="deep"),
        pytest.param(ALIAS_BOMB, "aliases expanded", id="aliases"),
        pytest.param("#" * 5_000_001, "5 MB", id="large"),
    ],
)
def test_bad_yaml_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ("<a>" * 100 + "</a>" * 100, "nested"),
        ("<a>\n<b>\n</a>", "line 3"),
    ],
    ids=["entities", "deep", "unclosed"],
)
def test_bad_xml_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        parse_xml(tmp_path / "file.xml", text)
