"""Runs the pipeline over a recording and keeps what scoring needs."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from monitor.offline import checked_layout
from monitor.pipeline import Pipeline
from monitor.settings import Settings
from monitor.spikes.evaluation.scoring import Findings
from streams.blocks import Recording, read_blocks
from streams.messages.base import Message
from streams.messages.spikes import Coverage, Spike
from streams.messages.study import Notice

_BLOCK_S = 20
_BEARS_ON_SPIKES = ("input", "fault_", "spike", "polarity")


def find_spikes(recording: Recording, settings: Settings, progress: Callable[[float], None] | None = None) -> Findings:
    """Return the detector's last word on every discharge, exactly as `analyze` would store it."""
    spikes: dict[int, tuple[float, float, bool]] = {}
    notices: dict[str, Notice] = {}
    searched = np.zeros(math.ceil(recording.sample_count / recording.info.rate_hz - 1e-9), bool)
    for message in _messages(recording, settings, progress):
        if isinstance(message, Spike):
            spikes[message.id] = message.time_s, message.certainty, message.counted
            if message.withdrawn:
                del spikes[message.id]
        elif isinstance(message, Coverage):
            minute = searched[round(message.time_s) :][: len(message.searched)]
            minute[:] = np.frombuffer(message.searched, bool)[: len(minute)]
        elif isinstance(message, Notice) and message.name.startswith(_BEARS_ON_SPIKES):
            notices[message.name] = message
    times_s, certainty, counted = np.array(sorted(spikes.values()), float).reshape(-1, 3).T
    return Findings(times_s, certainty, counted > 0, searched, tuple(n.text for n in notices.values() if n.active))


def _messages(recording: Recording, settings: Settings, progress: Callable[[float], None] | None) -> Iterator[Message]:
    pipeline = Pipeline(checked_layout(recording, settings), settings)
    for block in read_blocks(recording, round(_BLOCK_S * recording.info.rate_hz)):
        yield from pipeline.feed(block)
        if progress:
            progress(block.stop / recording.sample_count)
    yield from pipeline.finish()
