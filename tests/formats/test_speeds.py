"""Reading logs of time and speed."""

import pytest

from vo_app.errors import InputError
from vo_app.formats.logs.speeds import read_speeds


def read(tmp_path, text, notes=None):
    """Save the text as a log, and read its speeds."""
    (tmp_path / "speeds.csv").write_text(text, encoding="utf-8")
    return read_speeds(tmp_path / "speeds.csv", [] if notes is None else notes)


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
        "time_s,speed_accuracy_mps,speed_limit_kmh,speed_mps\n0,1,50,0\n2,1,50,10\n",
        "time_zone,time,Vehicle speed (km/h),Vertical speed (m/s)\n1,0,0,3\n1,2,36,3\n",
        "time,seconds_elapsed,speedAccuracy,speed\n1707663722000000000,1,3,0\n1707663724000000000,3,3,10\n",
        "time,speed_mps,speed_kmh\n0,0,0\n2,10,36\n",
        "sec,nanosec,speed_mps\n7,500000000,0\n8,0,2.5\n8,500000000,5\n9,500000000,10\n",
        "%time,field.header.stamp,field.speed m/s\n15e17,16e17,0\n17e17,1600000002000000000,10\n",
        "time_s,speed (mm/s)\n0,0\n2,10000\n",
        "time_s,speed ft/s\n0,0\n2,32.8084\n",
        "time_s,speed_mps,lat\n0,0,1\n0.5,,1\n1,NaN,1\n1.5,-1,1\n2,10,1\n",
        "time_s\tspeed_mps\tlat\n0\t0\t1\n1\t\t1\n2\t10\t1\n",
        "time_s,speed_mps\n0,0\n2,-10\n",
        "time,kmh\n03/05/2024 23:59:59,0\n04/05/2024 00:00:01,36\n",
        "time,kmh\n5/3/24 11:59:59 PM,0\n5/4/24 12:00:01 AM,36\n",
        "time;kmh\n31.05.2024 14:30:05,5;0\n31.05.2024 14:30:07,5;36\n",
        "time,kmh\n23:59:59,0\n00:00:01,36\n",
        "time,kmh\n45443.5,0\n45443.500023148148,36\n",
        "time,kmh\n20240531235959,0\n20240601000001,36\n",
        "utc,kmh\n143059.00,0\n143100.00,18\n143101.00,36\n",
        "timeMs,speed (knot)\n0,0\n2000,19.438445\n",
        "TimeUS,speed [kilometers per hour]\n0,0\n2000000,36\n",
        "millis,speed (ft/min)\n0,0\n2000,1968.504\n",
        "time (milli seconds),speed (m/s^2),speed (mi/hr)\n0,5,0\n2000,5,22.369363\n",
        "time,speed\n[ms],[km/h]\n0,0\n2000,36\n",
        "UTC date,UTC time,kmh\n2024/05/31,14:30:05,0\n2024/05/31,14:30:07,36\n",
        "time_s,vel_x_mps,vel_y_mps\n0,0,0\n2,-6,8\n",
        "time_s,vx (m/s),vy (m/s),vz (m/s)\n0,0,0,0\n2,0,6,8\n",
        "time_s,velocity_north_mps,velocity_east_mps\n0,0,0\n2,6,8\n",
        "time_s,gps vel n (m/s),gps vel e (m/s),gps speed (m/s)\n0,0,0,0\n2,1,1,10\n",
    ],
)
def test_reaching_ten_metres_a_second_in_two_seconds_takes_ten_metres(tmp_path, text):
    speeds = read(tmp_path, text)
    first, last = speeds.span_s
    assert last - first == pytest.approx(2)
    assert speeds.distance_m(first, last) == pytest.approx(10)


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
        ("time,kmh\n0,1\n1,\n", "speeds for only one time"),
        ("time,kmh\n0,1\n1,fast\n", "line 3: .* 'fast' is not a number"),
        ("time,kmh\n13/13/2024 10:00:00,1\n", "line 2: its dates fit neither"),
        ("time,kmh\nnoon,1\n", "line 2: .* is no time"),
        ("time,gps_speed_kmh,obd_speed_kmh\n0,1,2\n1,1,2\n", "both 'gps_speed_kmh' and 'obd_speed_kmh' could be"),
        ("gps_time,cpu_time,kmh\n0,0,2\n1,5,2\n", "both 'gps_time' and 'cpu_time' could be"),
        ("time,kmh\n10:30,1\n10:31,1\n", "line 2: '10:30' is no time"),
        ("time,kmh\n00:00:01:12,1\n", "line 2: .* is no time"),
        ("time,kmh\n31.05.2024 10:30:00,1\n10:31:00,1\n", "line 3: this time has no date"),
        ("time,kmh\n0,1\n", "only one time"),
    ],
)
def test_a_log_that_could_be_misread_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_the_columns_taken_and_all_that_was_mended_are_noted(tmp_path):
    notes = []
    speeds = read(tmp_path, "t,speed_accuracy_mps,v (m/s)\n0,9,1\n0,9,5\n1,9,\n1,9,-3\n", notes)
    assert speeds.distance_m(0, 1.5) == pytest.approx(1.5 + 4)
    for words in ("the speed 'v (m/s)'", "2 rows of", "have no speed", "are negative"):
        assert words in " ".join(notes)


@pytest.mark.parametrize(
    "written",
    [
        "31-May-2024 14:30:0{}.000",
        "31-May-24 14:30:0{}",
        "May 31, 2024 2:30:0{} PM",
        "31 May 2024 14:30:0{}:000",
        "Fri May 31 16:30:0{} GMT+02:00 2024",
        "Fri, 31 May 2024 09:00:0{} -0530",
        "2024:05:31 14:30:0{}Z",
        "2024-05-31_14-30-0{}",
        "2024-05-31 14:30:0{} GMT",
        "31.05.2024, 14:30:0{}",
        "5/31/24, 2:30:0{}\N{NARROW NO-BREAK SPACE}PM",
    ],
)
def test_a_date_is_the_same_moment_however_it_is_spelled(tmp_path, written):
    speeds = read(tmp_path, f'time,kmh\n"{written.format(5)}",0\n"{written.format(7)}",36\n')
    assert speeds.span_s == (1717165805, 1717165807)


@pytest.mark.parametrize("written", ["14:30:0{}:250", "0:0{}.25", "0 days 00:00:0{}.250000"])
def test_a_bare_time_keeps_its_fraction(tmp_path, written):
    speeds = read(tmp_path, f"time,kmh\n{written.format(5)},0\n{written.format(7)},36\n")
    assert [time_s % 60 for time_s in speeds.span_s] == [5.25, 7.25]


@pytest.mark.parametrize(
    ("start", "step", "doubted"), [(0, 100, True), (2e9, 1e5, True), (0, 1, False), (17e8, 10, False)]
)
def test_times_without_a_unit_are_doubted_where_they_look_like_milliseconds(tmp_path, start, step, doubted):
    notes = []
    read(tmp_path, f"time,kmh\n{start},0\n{start + step},36\n", notes)
    assert ("taken as seconds" in notes[0]) == doubted
