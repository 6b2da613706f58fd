"""Opens whatever a user names as a recording."""

from pathlib import Path

from monitor.study.raw import RawRecording, has_raw
from monitor.study.store import Study
from replay.patient import SimulatedPatient
from replay.readers import open_recording
from streams.blocks import Recording
from streams.messages.study import Marker

SIMULATED = "simulated"


def open_source(path: Path) -> Recording:
    """Open a file, the raw signal of a live study's folder, or the simulated patient."""
    if str(path) == SIMULATED and not path.is_file():
        return SimulatedPatient()
    if has_raw(path):
        with Study.open(path) as study:
            return RawRecording(path, list(study.messages(Marker)))
    return open_recording(path)
