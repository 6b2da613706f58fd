"""BrainVision, Nihon Kohden, Persyst, EEGLAB and FIF, read lazily through MNE."""

import re
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import mne
import numpy as np

from streams.arrays import Floats
from streams.blocks import Channel, SourceInfo
from streams.errors import InputError
from streams.limits import check_shape
from streams.messages.study import Marker
from streams.privacy import without_name

_READERS = {".vhdr": "brainvision", ".eeg": "nihon", ".lay": "persyst", ".set": "eeglab", ".fif": "fif", ".gz": "fif"}
_JOINTS = re.compile(r"boundary|EDGE boundary|New Segment/?", re.IGNORECASE)
_JOINT_S = 0.1
_MARKER_TYPE = re.compile(r"^Comment/")
_NUMBERED_TWIN = re.compile(r"-\d+$")  # how MNE tells apart channels of one name


class VendorRecording:
    """A Recording in microvolts. Joints between segments read as short gaps, so they are never spikes."""

    def __init__(self, path: Path) -> None:
        self._path = path
        read = getattr(mne.io, f"read_raw_{_READERS[path.suffix.lower()]}")
        with self._reading():
            self._raw = raw = read(self._with_lower_case_suffix(path), verbose="error")
        rate_hz = float(raw.info["sfreq"])
        check_shape(path.name, len(raw.ch_names), rate_hz)
        volts = [channel["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V for channel in raw.info["chs"]]
        types = raw.get_channel_types()
        volts = [voltage and kind != "stim" for voltage, kind in zip(volts, types, strict=True)]
        self._scales = np.where(volts, 1e6, 1.0)[:, None]
        channels = tuple(
            Channel(_NUMBERED_TWIN.sub("", label), "uV" if voltage else "", kind)
            for label, voltage, kind in zip(raw.ch_names, volts, types, strict=True)
        )
        self.info = SourceInfo(path.name, rate_hz, channels, self._start())
        self.sample_count = int(raw.n_times)
        self.markers: list[Marker] = []
        self._gaps: list[tuple[int, int]] = []
        for note in raw.annotations:
            self._take(max(0.0, float(note["onset"] - raw.first_time)), float(note["duration"]), note["description"])
        person = raw.info["subject_info"] or {}
        self.markers = without_name(self.markers, " ".join(str(person[key]) for key in person if key.endswith("name")))

    def read(self, start: int, stop: int) -> Floats:
        if start >= stop:
            return np.empty((len(self._scales), 0))
        with self._reading():
            samples: Floats = self._raw.get_data(picks="all", start=start, stop=stop, verbose="error") * self._scales
        for low, high in self._gaps:
            samples[:, max(0, low - start) : max(0, high - start)] = np.nan
        return samples

    def _take(self, time_s: float, duration_s: float, text: str) -> None:
        first, rate_hz = round(time_s * self.info.rate_hz), self.info.rate_hz
        if text == "BAD_ACQ_SKIP":
            self._gaps.append((first, first + round(duration_s * rate_hz)))
        elif _JOINTS.fullmatch(text):
            if first > 1:
                self._gaps.append((first - 1, first + round(_JOINT_S * rate_hz)))
        else:
            lasting_s = duration_s if duration_s * rate_hz > 1.5 else None
            self.markers.append(Marker(time_s=time_s, text=_MARKER_TYPE.sub("", str(text)), duration_s=lasting_s))

    def _start(self) -> datetime | None:
        start: datetime | None = self._raw.info["meas_date"]
        if start is None or start.year < 1971:
            return None
        # FIF holds UTC. The others hold the clock on the wall, which MNE labels as UTC.
        return start if ".fif" in self._path.name.lower() else start.replace(tzinfo=None).astimezone()

    def _with_lower_case_suffix(self, path: Path) -> Path:
        """MNE refuses upper-case extensions, so such a file is shown to it through links."""
        if path.suffix.islower() or path.suffix == ".EEG":
            return path
        links = Path(tempfile.mkdtemp(prefix="eegwatch-"))
        weakref.finalize(self, shutil.rmtree, links, ignore_errors=True)
        for sibling in path.resolve().parent.iterdir():
            if sibling.stem.lower() == path.stem.lower():
                for name in {sibling.name, sibling.stem + sibling.suffix.lower()}:
                    (links / name).unlink(missing_ok=True)
                    (links / name).symlink_to(sibling)
        return links / (path.stem + path.suffix.lower())

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except Exception as error:  # MNE's readers raise all kinds on a damaged file
            raise InputError(
                f"Cannot read {self._path.name}: {error or type(error).__name__}\n"
                "Check that the recording's other files lie beside it, or export it as EDF."
            ) from error
