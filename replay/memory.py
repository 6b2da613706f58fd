"""A recording held in memory."""

from collections.abc import Sequence
from dataclasses import dataclass

from streams.arrays import Floats
from streams.blocks import SourceInfo
from streams.messages.study import Marker


@dataclass(frozen=True, slots=True)
class ArrayRecording:
    info: SourceInfo
    samples: Floats
    markers: Sequence[Marker] = ()

    @property
    def sample_count(self) -> int:
        return int(self.samples.shape[1])

    def read(self, start: int, stop: int) -> Floats:
        return self.samples[:, start:stop]
