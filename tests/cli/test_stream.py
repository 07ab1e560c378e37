"""Live input, from a real HTTP server on loopback that plays rendered frames."""

import signal
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import cv2
import numpy as np
import pytest

from tests.helpers import pose, positions, run_cli, track
from tests.mapping.scenes import SMALL, filmed
from vo_app.datasets.live import connection, footage
from vo_app.formats.reading.addresses import Address, redacted
from vo_app.pipeline import loop
from vo_app.pipeline.inputs.views import ViewExtractor

FLAGS = "--intrinsics", f"{SMALL.fx},{SMALL.fy},{SMALL.cx},{SMALL.cy}", "--mode", "sift"


@pytest.fixture(scope="module")
def pictures(street):
    return [cv2.imencode(".jpg", image)[1].tobytes() for image in filmed(street, [pose(z=0.4 * k) for k in range(30)])]


@pytest.fixture
def serve(pictures, monkeypatch):
    """Starts a camera. `events` says what happens before a frame; after the last, it refuses all callers."""
    monkeypatch.setattr(footage, "RETRY_S", 1.0)
    monkeypatch.setattr(connection, "STALL_S", 0.7)
    servers = []

    def start(interval_s, events):
        left = list(enumerate(pictures))

        class Camera(BaseHTTPRequestHandler):
            def do_GET(self):
                self.send_response(200 if left else 503)
                self.send_header("Content-Type", "multipart/x-mixed-replace; boundary=frame")
                self.end_headers()
                with suppress(OSError):
                    while left and not events.pop(left[0][0], lambda: False)():
                        jpeg = left.pop(0)[1]
                        self.wfile.write(
                            b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n" % len(jpeg)
                        )
                        self.wfile.write(jpeg + b"\r\n")
                        time.sleep(interval_s)

            def log_message(self, *_):
                pass

        servers.append(server := ThreadingHTTPServer(("127.0.0.1", 0), Camera))
        threading.Thread(target=server.serve_forever, daemon=True).start()
        return f"http://admin:hunter2@127.0.0.1:{server.server_port}/video?pwd=hunter2"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


def test_a_stall_and_a_dropped_connection_are_outlived_and_the_password_is_kept_nowhere(serve, tmp_path, capfd):
    metrics = track(tmp_path, "--input", serve(0.05, {10: lambda: time.sleep(1.5) or True, 20: lambda: True}), *FLAGS)
    notes, times_s = " ".join(metrics["notes"]), np.loadtxt(tmp_path / "sift/poses_tum.txt")[:, 0]
    assert "it was silent" in notes and notes.count("The stream broke") == 3 and "did not come back" in notes
    assert metrics["complete"] and metrics["frames"] + metrics["dropped_frames"] == 30 and np.diff(times_s).max() > 0.7
    assert positions(tmp_path)[-1, 2] == pytest.approx(29 * positions(tmp_path)[1, 2], rel=0.1)
    written = [file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()]
    assert not [data for data in (*written, str(capfd.readouterr()).encode()) if b"hunter2" in data]


def test_a_slow_tracker_drops_frames_counts_them_and_stays_with_the_newest(serve, tmp_path, monkeypatch):
    plain = ViewExtractor.view
    monkeypatch.setattr(ViewExtractor, "view", lambda self, frame: time.sleep(0.3) or plain(self, frame))
    metrics = track(tmp_path, "--input", serve(0.05, {}), *FLAGS, "--workers", 1, "--frames", ":30", "--no-map")
    numbers = np.loadtxt(tmp_path / "sift/steps.csv", usecols=0, delimiter=",", skiprows=1)
    assert metrics["dropped_frames"] == 30 - len(numbers) > 10 and numbers[-1] == 29


def test_the_wait_for_a_broken_stream_does_not_count_against_the_frame_rate(serve, tmp_path, monkeypatch):
    clock, plain = [0.0], footage.Live.close
    monkeypatch.setattr(loop, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(loop.FrameLoop, "_update_maps", lambda *_: clock.append(clock.pop() + 0.25))
    monkeypatch.setattr(footage.Live, "close", lambda self: clock.append(clock.pop() + 10.0) or plain(self))
    assert track(tmp_path, "--input", serve(0.02, {}), *FLAGS, "--no-map")["fps"] == pytest.approx(4.0)


def test_ctrl_c_is_the_normal_end(serve, tmp_path):
    def press():
        while not (tmp_path / "sift/steps.csv").exists() or (tmp_path / "sift/steps.csv").read_text().count("\n") < 9:
            time.sleep(0.05)
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Thread(target=press, daemon=True).start()
        metrics = track(tmp_path, "--input", serve(0.15, {}), "--mode", "sift")
    finally:
        signal.signal(signal.SIGINT, before)
    assert metrics["complete"] and metrics["frames"] < 30 and "a guess" in metrics["camera"]["origin"]


def test_a_camera_that_refuses_is_named_without_its_password(serve, tmp_path, capsys):
    assert run_cli("--input", serve(0.0, {0: lambda: True}), "--out", tmp_path) == 2
    said = capsys.readouterr().err
    assert "admin:***@" in said and "cannot be opened" in said and "hunter2" not in said


@pytest.mark.parametrize(
    "address", ["rtsp://me:a@b/c#d@cam/1", "rtsp://cam/user=me&password=a@b/c#d&x=1", "http://cam/?token=a@b/c#d"]
)
def test_a_password_is_hidden_wherever_it_stands(address):
    hidden = redacted(f"at {address} it")
    assert "cam" in hidden and not set("b#") & set(hidden)


def test_a_number_is_a_camera_unless_a_folder_has_that_name(tmp_path):
    (tmp_path / "1").mkdir()
    assert [Address.is_one(text, tmp_path) for text in ("0", "1", "/dev/video2", "a.mp4")] == [True, False, True, False]
