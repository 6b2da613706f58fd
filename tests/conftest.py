"""Settings for every test."""

import os
from pathlib import Path

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The commands that tests start must run this checkout, whatever their working directory.
os.environ["PYTHONPATH"] = str(Path(__file__).resolve().parents[1])

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
