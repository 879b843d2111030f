"""``spo2 stream`` as a real process, on pipes and a pseudo-terminal."""

import json
import os
import pty
import queue
import signal
import subprocess
import threading
import time
import tty

import numpy as np
import pytest

from spo2kit import analyze, read
from support import SPO2, run, samples_of, save_log, steady

SAMPLES = samples_of(steady(40, 50)).astype(int)
LINES = [f"red={red}, ir={ir}\r\n".encode() for red, ir in SAMPLES]


class Running:
    def __init__(self, folder, *arguments):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        # A background shell ignores SIGINT, and a child would inherit that, but not a handler.
        inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            self.process = subprocess.Popen(
                [*SPO2, "stream", *map(str, arguments)], cwd=folder, **pipes
            )
        finally:
            signal.signal(signal.SIGINT, inherited)
        self.lines = queue.Queue()
        self.reader = threading.Thread(
            target=lambda: list(map(self.lines.put, self.process.stdout))
        )

    def until(self, holds):
        if self.reader.ident is None:
            self.reader.start()
        deadline = time.monotonic() + 90
        while not holds(reading := json.loads(self.lines.get(timeout=60))):
            assert time.monotonic() < deadline
        return reading

    def end(self, number):
        self.process.send_signal(number)
        return self.process.wait(30), self.process.stderr.read().decode()


@pytest.fixture
def start(tmp_path):
    started = []
    yield lambda *arguments: started.append(Running(tmp_path, *arguments)) or started[-1]
    for running in started:
        with running.process:
            running.process.kill()
            if running.reader.ident:
                running.reader.join()


class Sensor:
    """A board on a pseudo-terminal, under a name that stays the same when it returns."""

    def __init__(self, link):
        self.link = link
        self.plug()

    def plug(self):
        self.master, self.slave = pty.openpty()
        tty.setraw(self.slave)
        self.link.symlink_to(os.ttyname(self.slave))

    def unplug(self):
        self.link.unlink()
        os.close(self.master)
        os.close(self.slave)

    def send(self, lines):
        for line in lines:
            os.write(self.master, line)
            time.sleep(0.002)


def test_a_serial_sensor_with_garbage_a_pause_and_an_unplug(start, tmp_path):
    sensor = Sensor(tmp_path / "port")
    stream = start("--port", sensor.link, "--fs", 50, "--record", "raw.csv")

    def is_lost(reading):
        return "lost_signal" in reading["alarms"] and reading["spo2"] is None

    def is_well(reading):
        return reading["spo2"] is not None and not reading["alarms"]

    stream.until(is_lost)
    sensor.send([b"MAX30102 found\r\n", *LINES[:300], b"\xff\xfe12\r\nred=1x\r\n", *LINES[300:]])
    assert stream.until(is_well)["pulse_rate_bpm"] == pytest.approx(72, abs=2)
    assert stream.until(is_lost)["reason"] == "No samples are arriving."
    sensor.send(LINES)
    stream.until(is_well)
    sensor.unplug()
    stream.until(is_lost)
    sensor.plug()
    sensor.send(LINES)
    assert stream.until(is_well)["spo2"] == pytest.approx(97, abs=1.5)
    status, messages = stream.end(signal.SIGINT)
    sensor.unplug()
    assert status == 0
    assert all(text in messages for text in ("garbled line", "reopening", "is back"))
    assert "Traceback" not in messages
    assert analyze(read(tmp_path / "raw.csv")).summary["pulse_rate_bpm"] == pytest.approx(72, abs=1)


def test_readings_are_flushed_at_once_and_the_record_survives_a_kill(start, tmp_path):
    stream = start("-", "--fs", 50, "--record", "raw.csv")
    stream.process.stdin.write(b"".join(LINES[:600]))
    stream.process.stdin.flush()
    stream.until(lambda reading: reading["time_s"] == 12)
    stream.end(signal.SIGKILL)
    recording = read(tmp_path / "raw.csv")
    assert recording.fs == 50
    assert np.array_equal(samples_of(recording), SAMPLES[:600])


def test_a_closed_pipe_ends_a_loop_cleanly(start, tmp_path):
    process = start(save_log(steady(5), tmp_path / "log.csv"), "--loop").process
    assert [json.loads(process.stdout.readline())["time_s"] for _ in range(8)][-1] == 8
    process.stdout.close()
    assert process.wait(60) == 0
    assert b"Error" not in process.stderr.read()


def test_a_pipe_gives_what_the_file_gives_and_a_wrong_rate_is_noticed(tmp_path):
    path = save_log(steady(15), tmp_path / "log.csv")
    piped = run(*SPO2, "stream", "-", cwd=tmp_path, input=path.read_text())
    assert piped.stdout == run(*SPO2, "stream", path, cwd=tmp_path).stdout
    assert len(piped.stdout.splitlines()) == 15
    wrong = run(*SPO2, "stream", "-", "--fs", 50, cwd=tmp_path, input=path.read_text())
    assert "about 100 Hz, not the 50 Hz" in wrong.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-"], "--fs"),
        (["--port", "absent"], "Cannot open the port"),
        (["-", "--fs", 50, "--record", "precious.csv"], "Name a new file"),
    ],
)
def test_what_cannot_work_is_refused(tmp_path, arguments, message):
    (tmp_path / "precious.csv").write_text("mine")
    lines = b"".join(LINES).decode()
    assert message in run(*SPO2, "stream", *arguments, cwd=tmp_path, status=2, input=lines).stderr
    assert (tmp_path / "precious.csv").read_text() == "mine"
