"""Live input, from a real HTTP server on loopback that plays rendered frames."""

import signal
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2
import numpy as np
import pytest

from tests.helpers import ctrl_c_enabled, intrinsics_flag, pose, positions, run_cli, track
from tests.mapping.scenes import SMALL, filmed
from vo_app.datasets.live import connection, footage
from vo_app.formats.reading.addresses import Address, redacted
from vo_app.pipeline import loop
from vo_app.pipeline.inputs.views import ViewExtractor

FLAGS = *intrinsics_flag(SMALL), "--mode", "sift"
"""The flags that give the true camera, and run one mode only."""


@pytest.fixture(scope="module")
def pictures(street):
    """The 30 frames of a straight drive, as JPEG data."""
    images = filmed(street, [pose(z=0.4 * k) for k in range(30)])
    return [cv2.imencode(".jpg", image)[1].tobytes() for image in images]


def camera_handler(pictures, interval_s, breaks_s):
    """A request handler that plays each picture once, and after the last refuses all callers.

    Before each frame whose number is in `breaks_s`, it stays silent for that many seconds and then hangs up.
    """
    unsent = list(enumerate(pictures))

    class Camera(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if unsent else 503)
            self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
            self.end_headers()
            with suppress(OSError):
                self.play()

        def play(self):
            while unsent:
                number, _ = unsent[0]
                silence_s = breaks_s.pop(number, None)
                if silence_s is not None:
                    time.sleep(silence_s)
                    return
                _, jpeg = unsent.pop(0)
                self.wfile.write(b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(jpeg))
                self.wfile.write(jpeg + b"\r\n")
                time.sleep(interval_s)

        def log_message(self, *_):
            pass

    return Camera


@pytest.fixture
def serve(pictures, monkeypatch):
    """A function that starts a server with a `camera_handler`, and returns its address, which holds a password."""
    monkeypatch.setattr(footage, "RETRY_S", 1.0)
    monkeypatch.setattr(connection, "STALL_S", 0.7)
    servers = []

    def start(interval_s, breaks_s=()):
        server = ThreadingHTTPServer(("127.0.0.1", 0), camera_handler(pictures, interval_s, dict(breaks_s)))
        servers.append(server)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        return f"http://admin:hunter2@127.0.0.1:{server.server_port}/video?pwd=hunter2"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


def test_a_stall_and_a_dropped_connection_are_outlived_and_the_password_is_kept_nowhere(serve, tmp_path, capfd):
    metrics = track(tmp_path, "--input", serve(0.05, breaks_s={10: 1.5, 20: 0.0}), *FLAGS)
    notes = " ".join(metrics["notes"])
    assert "it was silent" in notes
    assert notes.count("The stream broke") == 3
    assert "did not come back" in notes
    assert metrics["complete"]
    assert metrics["frames"] + metrics["dropped_frames"] == 30
    times_s = np.loadtxt(tmp_path / "sift/poses_tum.txt")[:, 0]
    assert np.diff(times_s).max() > 0.7
    assert positions(tmp_path)[-1, 2] == pytest.approx(29 * positions(tmp_path)[1, 2], rel=0.1)

    files = [file for file in tmp_path.rglob("*") if file.is_file()]
    assert not [file for file in files if b"hunter2" in file.read_bytes()]
    assert "hunter2" not in str(capfd.readouterr())


def test_a_slow_tracker_drops_frames_counts_them_and_stays_with_the_newest(serve, tmp_path, monkeypatch):
    real_view = ViewExtractor.view

    def slow_view(extractor, frame):
        time.sleep(0.3)
        return real_view(extractor, frame)

    monkeypatch.setattr(ViewExtractor, "view", slow_view)
    metrics = track(tmp_path, "--input", serve(0.05), *FLAGS, "--workers", 1, "--frames", ":30", "--no-map")
    numbers = np.loadtxt(tmp_path / "sift/steps.csv", usecols=0, delimiter=",", skiprows=1)
    assert metrics["dropped_frames"] == 30 - len(numbers)
    assert metrics["dropped_frames"] > 10
    assert numbers[-1] == 29


def test_the_wait_for_a_broken_stream_does_not_count_against_the_frame_rate(serve, tmp_path, monkeypatch):
    now_s = 0.0
    real_close = footage.Live.close

    def take_a_quarter_second(*_):
        nonlocal now_s
        now_s += 0.25

    def close_after_ten_seconds(live):
        nonlocal now_s
        now_s += 10.0
        return real_close(live)

    monkeypatch.setattr(loop, "perf_counter", lambda: now_s)
    monkeypatch.setattr(loop.FrameLoop, "_update_maps", take_a_quarter_second)
    monkeypatch.setattr(footage.Live, "close", close_after_ten_seconds)
    assert track(tmp_path, "--input", serve(0.02), *FLAGS, "--no-map")["fps"] == pytest.approx(4.0)


def test_ctrl_c_is_the_normal_end(serve, tmp_path):
    def press_after_some_frames():
        steps = tmp_path / "sift/steps.csv"
        while not steps.exists() or steps.read_text().count("\n") < 9:
            time.sleep(0.05)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    with ctrl_c_enabled():
        threading.Thread(target=press_after_some_frames, daemon=True).start()
        metrics = track(tmp_path, "--input", serve(0.15), "--mode", "sift")
    assert metrics["complete"]
    assert metrics["frames"] < 30
    assert "a guess" in metrics["camera"]["origin"]


def test_a_camera_that_refuses_is_named_without_its_password(serve, tmp_path, capsys):
    assert run_cli("--input", serve(0.0, breaks_s={0: 0.0}), "--out", tmp_path) == 2
    said = capsys.readouterr().err
    assert "admin:***@" in said
    assert "cannot be opened" in said
    assert "hunter2" not in said


@pytest.mark.parametrize(
    "address", ["rtsp://me:a@b/c#d@cam/1", "rtsp://cam/user=me&password=a@b/c#d&x=1", "http://cam/?token=a@b/c#d"]
)
def test_a_password_is_hidden_wherever_it_stands(address):
    hidden = redacted(f"at {address} it")
    assert "cam" in hidden
    assert "b" not in hidden
    assert "#" not in hidden


def test_a_number_is_a_camera_unless_a_folder_has_that_name(tmp_path):
    (tmp_path / "1").mkdir()
    assert Address.is_one("0", tmp_path) is True
    assert Address.is_one("1", tmp_path) is False
    assert Address.is_one("/dev/video2", tmp_path) is True
    assert Address.is_one("a.mp4", tmp_path) is False
