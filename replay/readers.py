"""Opens a recording of any supported format."""

from pathlib import Path

from streams.blocks import Recording
from streams.edf.reader import EdfRecording
from streams.errors import InputError


def open_recording(path: Path) -> Recording:
    """Return the recording, or raise InputError."""
    try:
        return EdfRecording(path)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check its name and permissions.") from error
