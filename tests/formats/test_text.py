"""Reading text, numbers, tables and frame times."""

import pytest

from vo_app.errors import InputError
from vo_app.formats.reading.text import MAX_TEXT_BYTES, parse_number, read_table, read_text
from vo_app.formats.reading.times import read_times

PLAIN = "0.5 -1.25 3e-2\n1.5 2 4\n"
"""A table of two rows in its plainest form."""


def table_of(tmp_path, content):
    """Save text or bytes as a file, and read it as a table."""
    path = tmp_path / "table.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, "three numbers")


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", " \t\n")),
        *(PLAIN.replace(" ", gap) for gap in ("\t", ",", ", ", ";", "  ", "\N{NO-BREAK SPACE}")),
        *(PLAIN.replace(" ", gap).replace(".", ",") for gap in (";", "\t", " ")),
        ("Fahrt nach Köln\nx y z\n" + PLAIN).encode("cp1252"),
        '"0,5","-1,25","3E-2"\n"1,5","2","4"',
        "# comment\n0.5,\N{MINUS SIGN}1.25,0.03,,\n,,,,\n# another\n1.5,2,4,,\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    assert table_of(tmp_path, content).numbers().tolist() == [[0.5, -1.25, 0.03], [1.5, 2, 4]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("title\n\n1 2 3\n1 x 3\n", "line 4: in column 2, 'x' is not a number"),
        ("1 2 3\n1 2\n", "line 2: it has 2 columns, but line 1 has 3"),
        ("1 2 3\n1 nan 3\n", "line 2"),
        ("1,,3\n", "line 1: in column 2, a number is missing"),
        ("x1 2 3\n1 2 3\n", "line 1"),
        ("#DIV/0!,2,3\n1,2,3\n", "line 1"),
        ("1,234;2.5;3\n", "thousands or decimals"),
        ("1.234;2,5;3\n", "thousands or decimals"),
        ("", "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_a_bad_table_is_refused_with_its_line_and_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        table_of(tmp_path, content).numbers()


@pytest.mark.parametrize("header", ["Time [s], Speed (km/h)", "# time [s] speed (km/h)", "TIME [s]\tspeed (km/h)"])
def test_column_names_keep_their_units(tmp_path, header):
    assert table_of(tmp_path, f"{header}\n1 2\n").column_names() == ["time [s]", "speed (km/h)"]


@pytest.mark.parametrize("text", ["1.234,5", "1,234,567", "inf", "1e999", "1_000", "0x10", ""])
def test_what_is_not_plainly_a_finite_number_is_refused(text):
    with pytest.raises(InputError):
        parse_number(text)


def test_a_missing_file_a_folder_and_a_huge_file_are_named(tmp_path):
    with (tmp_path / "huge.txt").open("wb") as file:
        file.truncate(MAX_TEXT_BYTES + 1)
    for name, message in [("absent.txt", "absent.txt does not exist"), ("", "is a folder"), ("huge.txt", "100 MB")]:
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("time\n0,000000e+00\n0,103\n", [0, 0.103]),
        ("1403715285250000000\n1403715285500000000\n", [1403715285.25, 1403715285.5]),
        ("1970-01-02 00:00:01.250000000\n1970-01-02 00:00:02.500000000\n", [86401.25, 86402.5]),
    ],
)
def test_frame_times_come_out_in_seconds(tmp_path, content, expected):
    (tmp_path / "times.txt").write_text(content)
    assert read_times(tmp_path / "times.txt") == pytest.approx(expected, abs=1e-6)


def test_frame_times_that_go_backwards_are_refused(tmp_path):
    (tmp_path / "times.txt").write_text("0\n0.2\n0.1\n")
    with pytest.raises(InputError, match="line 3: the time goes backwards"):
        read_times(tmp_path / "times.txt")
