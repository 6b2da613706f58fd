import os
import subprocess
import sys

import pytest

from dashboards.display import explain_failure
from tests.bench import eegwatch
from tests.brokers import free_port

BARE = {key: value for key, value in os.environ.items() if key not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")}


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize(("more", "words"), [({}, "no display"), ({"QT_QPA_PLATFORM": "absent"}, "cannot be opened")])
def test_without_a_display_there_is_a_message_and_no_abort(tmp_path, more, words):
    (tmp_path / "own.toml").write_text(f"[broker]\nport = {free_port()}\n")
    result = eegwatch("dashboard", "--config", tmp_path / "own.toml", env=BARE | more)
    assert result.returncode == 2
    assert words in result.stderr
    assert "eegwatch watch" in result.stderr


def test_a_missing_library_is_named_with_its_remedy():
    said = explain_failure("ImportError: libEGL.so.1: cannot open shared object file: No such file", ":0")
    assert "libEGL.so.1 is missing" in said
    assert "apt-get install libegl1" in said


def test_an_unreachable_broker_gets_one_message():
    port = free_port()
    result = eegwatch("dashboard", "--broker", f"mqtt://127.0.0.1:{port}")
    assert (result.returncode, str(port) in result.stderr, "Traceback" in result.stderr) == (2, True, False)


def test_qt_is_not_loaded_until_a_window_opens():
    code = "import sys, dashboards.app, eegwatch.commands.dashboard, eegwatch.launcher; exit('PySide6' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
