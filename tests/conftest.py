"""Settings for every test."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The commands that tests start must run this checkout, whatever their working directory.
os.environ["PYTHONPATH"] = str(Path(__file__).resolve().parents[1])
# No test reads or writes the developer's own preferences, studies or learnt bank.
_home = tempfile.mkdtemp(prefix="eegwatch-tests-")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
for _kind in ("CONFIG", "DATA", "STATE"):
    os.environ[f"XDG_{_kind}_HOME"] = str(Path(_home, _kind.lower()))
os.environ.pop("LSLAPICFG", None)

from hypothesis import settings  # noqa: E402

from streams.lsl.scope import configure_lsl  # noqa: E402

configure_lsl()

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
