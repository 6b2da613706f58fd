"""XDF, the format in which LabRecorder stores LSL streams. It is read into memory whole."""

import gzip
import logging
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from streams.arrays import Floats
from streams.blocks import Channel, SourceInfo
from streams.errors import InputError
from streams.labels import parse_label
from streams.limits import LONGEST_STUDY_S, check_shape
from streams.messages.study import Marker
from streams.units import microvolts_per

_GAP_S = 0.3  # longer than the packets of any amplifier
_RATE_TOLERANCE = 0.01

Stream = dict[str, Any]


@dataclass(frozen=True, slots=True)
class XdfRecording:
    info: SourceInfo
    markers: list[Marker]
    sample_count: int
    runs: list[tuple[int, Floats]]
    """Each unbroken run of samples, with the place of its first."""
    scales: Floats

    def read(self, start: int, stop: int) -> Floats:
        result = np.full((len(self.info.channels), stop - start), np.nan)
        for first, samples in self.runs:
            low, high = max(start, first), min(stop, first + samples.shape[1])
            if low < high:
                result[:, low - start : high - start] = samples[:, low - first : high - first] * self.scales
        return result


def read_xdf(path: Path) -> XdfRecording:
    streams, header = _load(path)
    eeg = _choose(path, streams)
    stamps = np.asarray(eeg["time_stamps"], float)
    rate_hz, remarks = _rate(eeg, stamps)
    check_shape(path.name, eeg["time_series"].shape[1], rate_hz)
    breaks = np.flatnonzero(~(np.abs(np.diff(stamps)) <= _GAP_S)) + 1
    # After a clock that ran back nobody knows how long the break was, and a second stands for it.
    lost_s = np.where(stamps[breaks] > stamps[breaks - 1], stamps[breaks] - stamps[breaks - 1], 1.0)
    if not lost_s.sum() < LONGEST_STUDY_S:
        raise InputError(f"The timestamps in {path.name} span over {LONGEST_STUDY_S / 86400:g} days. Export it as EDF.")
    skipped = np.zeros(len(stamps), int)
    skipped[breaks] = np.rint(lost_s * rate_hz) - 1
    places = np.arange(len(stamps)) + np.cumsum(skipped)
    runs = list(zip(places[[0, *breaks]].tolist(), np.split(eeg["time_series"].T, breaks, axis=1), strict=True))
    channels, scales = _channels(eeg)
    markers = _markers(streams, np.maximum.accumulate(stamps), places / rate_hz)
    info = SourceInfo(path.name, rate_hz, channels, _start(header), remarks)
    return XdfRecording(info, markers, int(places[-1]) + 1, runs, scales)


def _load(path: Path) -> tuple[list[Stream], Stream]:
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    try:
        with np.errstate(all="ignore"), (open if path.suffix.lower() == ".xdf" else gzip.open)(path, "rb") as file:
            streams, header = pyxdf.load_xdf(file, dejitter_timestamps=False)
    except Exception as error:  # pyxdf raises all kinds on a damaged file
        raise InputError(f"Cannot read {path.name} as XDF: {error}. Check that it was copied whole.") from error
    return streams, header or {}


def _choose(path: Path, streams: list[Stream]) -> Stream:
    signals = [
        s for s in streams if len(s["time_stamps"]) > 1 and not _holds_text(s) and _number(s["info"], "nominal_srate")
    ]
    scalp = [s for s in signals if any(parse_label(channel.label) for channel in _channels(s)[0])]
    chosen = scalp or [s for s in signals if _text(s["info"], "type").lower() == "eeg"] or signals
    if len(chosen) == 1:
        return chosen[0]
    names = ", ".join(repr(_text(stream["info"], "name")) for stream in chosen or streams) or "none"
    problem = "several streams that could be the EEG" if chosen else "no stream with regular samples"
    raise InputError(f"{path.name} holds {problem} (found: {names}). Record or export the patient's EEG by itself.")


def _rate(stream: Stream, stamps: Floats) -> tuple[float, tuple[str, ...]]:
    declared_hz, steps = _number(stream["info"], "nominal_srate"), np.diff(stamps)
    steps = steps[np.abs(steps) <= _GAP_S]
    if steps.sum() < 10 or abs(len(steps) / steps.sum() / declared_hz - 1) < _RATE_TOLERANCE + _GAP_S / steps.sum():
        return declared_hz, ()
    measured_hz = round(float(len(steps) / steps.sum()), 2)
    return measured_hz, (f"The stream declares {declared_hz:g} Hz but holds {measured_hz:g} Hz, which is used.",)


def _channels(stream: Stream) -> tuple[tuple[Channel, ...], Floats]:
    count = stream["time_series"].shape[1]
    listed = _child(_child(stream["info"], "desc"), "channels").get("channel") or []
    entries = [entry or {} for entry in listed[:count]] + [{}] * (count - len(listed))
    # Float streams carry the scaling factor too, although it is already applied to them.
    counts = _text(stream["info"], "channel_format").startswith("int")
    scales = [(counts and _number(entry, "scalingfactor")) or 1.0 for entry in entries]
    units = [_text(entry, "unit") for entry in entries]
    units = [unit if microvolts_per(unit) or scale == 1 else "uV" for unit, scale in zip(units, scales, strict=True)]
    channels = (Channel(_text(e, "label"), unit, _text(e, "type")) for e, unit in zip(entries, units, strict=True))
    return tuple(channels), np.array(scales)[:, None]


def _markers(streams: list[Stream], stamps: Floats, times_s: Floats) -> list[Marker]:
    markers = [
        Marker(time_s=float(np.interp(stamp, stamps, times_s)), text=text)
        for stream in streams
        if _holds_text(stream)
        for stamp, values in zip(stream["time_stamps"], stream["time_series"], strict=False)
        if np.isfinite(stamp) and (text := " ".join(values).strip())
    ]
    return sorted(markers, key=lambda marker: marker.time_s)


def _start(header: Stream) -> datetime | None:
    try:
        return datetime.fromisoformat(_text(header.get("info") or {}, "datetime")).astimezone()
    except ValueError:
        return None


def _holds_text(stream: Stream) -> bool:
    return _text(stream["info"], "channel_format") == "string"


def _child(element: Stream, name: str) -> Stream:
    first = (element.get(name) or [None])[0]
    return first if isinstance(first, dict) else {}


def _text(element: Stream, name: str) -> str:
    first = (element.get(name) or [None])[0]
    return first.strip() if isinstance(first, str) else ""


def _number(element: Stream, name: str) -> float:
    try:
        return float(_text(element, name))
    except ValueError:
        return 0.0
