import pytest

from vo_app.errors import InputError
from vo_app.formats.logs.speeds import read_speeds


def read(tmp_path, text):
    (tmp_path / "speeds.csv").write_text(text, encoding="utf-8")
    return read_speeds(tmp_path / "speeds.csv")


@pytest.mark.parametrize(
    "text",
    [
        "time_s,speed_mps\n0,0\n2,10\n",
        "t [s] v [m/s]\n0 0\n2 10\n",
        "Speed over time\n\nTIME;SPEED (KM/H)\n0,0;0,0\n2,0;36,0\n",
        "speed_kmh,lat,time_ms,note\n0,48.1,5000,\n36,48.2,7000,wet; windy\n",
        "Time\tSpeed (mph)\n2024-05-31 14:30:59\t0\n2024-05-31 14:31:01\t22.369363\n",
        "date,time,kph\n31.05.2024,9:59:59,0\n31.05.2024,10:00:01,36\n",
        "timestamp,speed_m_s\n1717165805000,0\n1717165807000,10\n",
    ],
)
def test_reaching_ten_metres_a_second_in_two_seconds_takes_ten_metres(tmp_path, text):
    speeds = read(tmp_path, text)
    first, last = speeds.span_s
    assert (last - first, speeds.distance_m(first, last)) == pytest.approx((2, 10))


def test_distance_is_the_area_under_the_interpolated_speed(tmp_path):
    speeds = read(tmp_path, "time,speed m/s\n0,0\n2,10\n4,2\n")
    assert speeds.distance_m(1, 3) == pytest.approx(7.5 + 8)
    assert speeds.distance_m(0.5, 1) == pytest.approx(2.5 * (1 - 0.25))
    assert speeds.distance_m(4, 7) == pytest.approx(6)
    assert speeds.shifted(100).span_s == (100, 104)
    assert speeds.shifted(100).distance_m(101, 103) == pytest.approx(15.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,speed\n0,1\n1,1\n", "line 1: 'speed' states no unit"),
        ("0,1\n1,1\n", "no header"),
        ("time,kmh\n0,0,1,5\n1,0,1,5\n", "line 2: .* decimal commas need semicolons"),
        ("time,kmh\n1,1\n0,1\n", "line 3: the time goes backwards"),
        ("time,kmh\n0,-1\n1,1\n", "line 2: the speed is negative"),
        ("time,kmh\n0,1\n1,\n", "line 3: .* a number is missing"),
        ("time,kmh\n45443.60422,1\n45443.60423,1\n", "count days"),
        ("time,kmh\n01/02/2024 10:00:00,1\n", "line 2: .* is no time"),
        ("time,kmh\n0,1\n", "only one time"),
    ],
)
def test_a_log_that_could_be_misread_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
