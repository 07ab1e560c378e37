"""Reading GPS fixes from logs, subtitles and a GoPro's data stream."""

import struct

import numpy as np
import pytest

from vo_app.errors import InputError
from vo_app.formats import gopro
from vo_app.formats.gps.reader import read_fixes

GPX = """<?xml version="1.0"?><gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>
<trkpt lat="-48.5" lon="11.25"><ele>500</ele><time>2024-05-31T23:59:59Z</time></trkpt>
<trkpt lat="-48.51" lon="11.26"><ele>502</ele><time>2024-06-01T00:00:01Z</time></trkpt></trkseg></trk></gpx>"""
"""A track of the two `PLACES`."""
NMEA = """$GPGGA,235958,,,,,0,00,,,M,,M,,
$GPGGA,235959,4830.000,S,01115.000,E,1,08,0.9,500,M,46.9,M,,
$GNRMC,235959,A,4830.000,S,01115.000,E,022.4,084.4,310524,003.1,W
$GPGGA,000000,4830.000,S,01115.000,E,1,08,0.9,999,M,46.9,M,,*00
$GPGGA,000001,4830.600,S,01115.600,E,1,08,0.9,502,M,46.9,M,,"""
"""The two `PLACES` across midnight, with one sentence that has no fix and one with a wrong checksum."""
CUES = "1\n00:00:00,000 --> 00:00:02,000\n{}\n\n2\n00:00:02,000 --> 00:00:03,000\n{}\n"
"""Two subtitles, two seconds apart, whose texts are to be filled in."""
PLACES = [(-48.5, 11.25, 500), (-48.51, 11.26, 502)]
"""The latitude, longitude and height of the two fixes that every sample holds."""
DJI_WORDINGS = (
    "[latitude: {0}] [longitude: {1}] [rel_alt: 1 abs_alt: {2}]",
    "HOME(1,2) GPS({1},{0},19) BAROMETER:{2}",
    "GPS({0},{1},0.0M) H {2}m",
)
"""The ways in which DJI's drones word a latitude, a longitude and a height."""


def dji_subtitles(wording):
    """Return subtitles that give the two places in this wording."""
    cues = [wording.format(*place) for place in PLACES]
    return CUES.format(*cues)


def gpmf_entry(key, type_code, sample_bytes, data):
    """Encode an entry of a GoPro's data stream."""
    return struct.pack(">4scBH", key, type_code, sample_bytes, len(data) // sample_bytes) + data


def read(tmp_path, text, notes):
    """Save the text as a log, and read its fixes."""
    (tmp_path / "log").write_text(text)
    return read_fixes(tmp_path / "log", notes)


@pytest.mark.parametrize(
    "text",
    [
        GPX,
        NMEA,
        *map(dji_subtitles, DJI_WORDINGS),
        "time,home_lat,lat,lon,alt\n5,1,-48.5,11.25,500\n6,1,0,0,0\n7,1,-48.51,11.26,502",
        "Time (s);Latitude (°);Longitude (°);Altitude (ft)\n0;-48,5;11,25;1640,42\n2;-48,51;11,26;1646,98",
        "time,lat,N/S,lon,E/W,alt_msl\n0,48.5,S,11.25,E,500\n2,48.51,S,11.26,E,502",
        "time,lat,lon,lon_ref,lat_ref,alt_mm\n0,48.5,11.25,East,South,500000\n2,48.51,11.26,East,South,502000",
        "time,lat,lon,alt (cm)\n0,-48.5,11.25,50000\n2,-48.51,11.26,50200",
        "time,LATITUDE N/S,LONGITUDE E/W,HEIGHT\n143059,48.5S,011.25E,500\n143101,48.51S,011.26E,502",
        "time;lat;lon;ele\n0;48 deg 30' 0\" S;11°15'E;500\n2;48 deg 30' 36\" S;11°15.6'E;502",
        "time,latitudeE7,longitudeE7,locationAltitude(m)\n0,-485000000,112500000,500\n2,-485100000,112600000,502",
        "time,lat (rad),lon (rad),alt\n0,-0.84648469,0.19634954,500\n2,-0.84665922,0.19652407,502",
        "time,lat,lon,alt,mode\n0,-48.5,11.25,500,W\n2,-48.51,11.26,502,W",
    ],
)
def test_every_format_gives_the_same_two_fixes(tmp_path, text):
    fixes = read(tmp_path, text, [])
    assert np.diff(fixes.times_s).tolist() == [2]
    np.testing.assert_allclose(fixes.places, PLACES, atol=1e-3)
    step_m = np.diff(fixes.local(), axis=0)[0]
    assert step_m == pytest.approx((739, -1112, 2), abs=1)
    np.testing.assert_allclose(fixes.on_earth(fixes.local()), fixes.places, atol=1e-6)


def test_entries_without_a_fix_are_counted(tmp_path):
    notes = []
    read(tmp_path, NMEA, notes)
    assert notes[0].startswith("2 of the 4 entries")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GPX[:-20], "not well-formed GPX"),
        (GPX.replace("time>", "name>"), "no GPS fix with a time"),
        ("<!DOCTYPE x>" + GPX, "declares XML entities"),
        ("time,lat,lon\n0,4830.0,1115.0\n1,0,0\n", "'lat' is not in degrees"),
        ("time,speed\n0,1\n", "no header that names a time, a latitude"),
    ],
)
def test_what_is_no_gps_log_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, [])


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("air2s.srt", (41.424724, 2.234156, 117)),
        ("broken_incomplete.SRT", (-34.7383, -58.4563, 20.1)),
        ("mavic_2_style.SRT", (-20.2533, 149.0251, np.nan)),
        ("mavic_mini.SRT", (48.0771, -121.7458, 200.7)),
        ("p4_rtk.SRT", (-34.237922, -58.851745, 85.8)),
    ],
)
def test_djis_own_files_start_where_they_say(real_data, name, first):
    fixes = read_fixes(real_data / "gps" / name, [])
    assert len(fixes.times_s) > 15
    assert np.diff(fixes.times_s).min() >= 0
    np.testing.assert_allclose(fixes.places[0], first)


def test_a_gopros_samples_are_scaled_spread_over_their_packet_and_void_without_a_lock():
    for quality, latitude in ((3, 33.5), (0, np.nan)):
        lock = gpmf_entry(b"GPSF", b"L", 4, struct.pack(">I", quality))
        scales = gpmf_entry(b"SCAL", b"l", 4, struct.pack(">5i", 10, 10, 1000, 1, 1))
        two_samples = gpmf_entry(b"GPS5", b"l", 20, struct.pack(">5i", 335, -1173, 2500, 0, 0) * 2)
        stream = gpmf_entry(b"STRM", b"\0", 1, lock + scales + two_samples)
        packet = gpmf_entry(b"DEVC", b"\0", 1, stream)
        fixes = list(gopro.fixes_in(packet, start_s=4.0, duration_s=1.0))
        np.testing.assert_allclose(fixes, [(4.0, latitude, -117.3, 2.5), (4.5, latitude, -117.3, 2.5)])


def test_a_unit_that_is_not_known_is_refused_with_its_cause(tmp_path):
    (tmp_path / "log.csv").write_text("time,lat,lon\ns,dd,dd\n0,48.1,11.1\n1,48.2,11.2\n")
    with pytest.raises(InputError, match=r"line 1.*unit below the latitude's name"):
        read_fixes(tmp_path / "log.csv", [])
