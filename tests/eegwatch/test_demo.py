"""The demo, as its users start and end it."""

import contextlib
import os
import re
import signal
import socket
import subprocess
import types

import psutil
import pytest

from replay.patient import SimulatedPatient
from tests.bench import COMMAND, recording, samples_of, save_edf
from tests.brokers import wait_for
from tests.services import Watcher, command, exit_status, studies


def alive(processes):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            found += [process] * (process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return found


@pytest.mark.parametrize("ending", ["ctrl-c", "kill"])
def test_it_monitors_though_its_port_is_taken_and_leaves_no_process(tmp_path, ending):
    log, hidden = tmp_path / "log", ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM") if ending == "kill" else ()
    environment = {key: value for key, value in os.environ.items() if key not in hidden}
    with socket.create_server(("127.0.0.1", 0)) as taken, log.open("w") as out:
        (tmp_path / "port.toml").write_text(f"[broker]\nport = {taken.getsockname()[1]}\n")
        words = [*COMMAND, "demo", "--speed=5", "--config", tmp_path / "port.toml", "--data-dir", tmp_path]
        with subprocess.Popen(words, stdout=out, stderr=out, env=environment, start_new_session=True) as demo:
            try:
                port = int(wait_for(lambda: re.search(r"127\.0\.0\.1:(\d+)", log.read_text()), 120)[1])
                with Watcher(types.SimpleNamespace(port=port), "demo") as watcher:
                    wait_for(lambda: any(spike["counted"] for spike in watcher.on("spike")), 200)
                    wait_for(lambda: watcher.on("spike_index") and watcher.on("replay"))
                family = psutil.Process(demo.pid).children(recursive=True)
                assert len(alive(family)) >= 4
                if ending == "ctrl-c":
                    os.killpg(demo.pid, signal.SIGINT)
                    assert demo.wait(60) == 0
            finally:
                demo.kill()
    wait_for(lambda: not alive(family))
    assert ("There is no display" in log.read_text()) == bool(hidden)
    assert "Traceback" not in log.read_text()
    assert len(studies(tmp_path, "demo")) == 1


def test_a_missing_file_and_a_wrong_unit_are_refused_before_anything_starts(tmp_path):
    save_edf(tmp_path / "huge.edf", recording(1000 * samples_of(SimulatedPatient(duration_s=5))))
    for name, words in [("absent.edf", "absent.edf"), ("huge.edf", "unit seems to be wrong")]:
        with command(tmp_path / f"{name}.log", "demo", tmp_path / name, "--data-dir", tmp_path / "data") as demo:
            assert exit_status(demo) == 2
        assert words in (tmp_path / f"{name}.log").read_text()
    assert not (tmp_path / "data").exists()
