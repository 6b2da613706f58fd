"""Turns recurring transients into templates."""

from collections.abc import Iterator

import numpy as np

from monitor.second import HISTORY_S, NARROW_HZ, History
from monitor.spikes.adaptive.background import View, read_narrow, sharpen
from monitor.spikes.adaptive.judging import Opinion
from monitor.spikes.adaptive.pool import CHANCE_SCORE, Entry, Pool, recurrences
from monitor.spikes.adaptive.register import Register
from monitor.spikes.adaptive.repertoire import Repertoire
from monitor.spikes.adaptive.screen import Candidate
from monitor.spikes.adaptive.stretch import sample_at
from monitor.spikes.adaptive.template import BEFORE, CORE_BEFORE, MOST_MEMBERS, Waveform, average, cut
from monitor.spikes.detection import Detection
from streams.montages import Head

_FEWEST = 3
_EVIDENCE = 8.0
_MOST_FROM_ONE = 5.0
_CONVINCING = 0.6
_CLICK = 8
RUN_SPAN_S = 20
_FEWEST_IN_RUN = 12
_RUN_LIKENESS = 0.58


class Learner:
    def __init__(self, head: Head, history: History, repertoire: Repertoire, register: Register) -> None:
        self._head, self._history = head, history
        self._repertoire, self._register = repertoire, register
        self.pool = Pool()

    def consider(self, candidate: Candidate, view: View) -> Iterator[Detection]:
        """Pool a transient, and make a template if enough like it stand out and their average is a spike."""
        score = 0.0 if candidate.positive else candidate.score
        entry = Entry(candidate.sample, score, cut(self._head, self._history, candidate.sample))
        self.pool.add(entry)
        if score <= CHANCE_SCORE:
            return
        group = self.pool.like(entry, view)
        evidence = sum(min(max(0.0, each.score - CHANCE_SCORE), _MOST_FROM_ONE) for each in group)
        if len(group) < _FEWEST or evidence < _EVIDENCE:
            return
        best = sorted(group, key=lambda each: -each.score)[:MOST_MEMBERS]
        members = {
            each.sample: each.waveform
            for rank, each in enumerate(best)
            if rank < _FEWEST or each.score > 0.7 * CHANCE_SCORE
        }
        mean = average(list(members.values()))
        opinion = Opinion.of(self._head, mean)
        if opinion.heartbeat([each.sample for each in group]) or 2 * sum(each.heartbeat for each in group) > len(group):
            for each in group:
                each.heartbeat = True
                yield from self._register.uncount(each.sample)
        elif opinion.epileptiform >= _CONVINCING and evidence * opinion.epileptiform >= _EVIDENCE:
            self._adopt(mean, members, faint=False)

    def look_for_run(self, view: View) -> None:
        """Make a template of a complex that repeats so steadily that no single one stands out."""
        stop = self._history.end_s * NARROW_HZ
        start = stop - RUN_SPAN_S * NARROW_HZ
        seed = self.pool.most_typical(start, view)
        if seed is None or not self._history.usable(self._history.end_s - 2, self._history.end_s)[view.usable].all():
            return
        gentle = view.gentle_whitener @ view.fields.reference
        places, likeness = recurrences(
            gentle @ seed.waveform.core, gentle @ sharpen(read_narrow(self._history, start, stop))
        )
        samples = [start + place for place in places]
        if (
            sum(not self._register.explains(sample, 40) for sample in samples) < _FEWEST_IN_RUN
            or likeness < _RUN_LIKENESS
        ):
            return
        energy = (sharpen(self._mean_at(samples)[0].samples_uv) ** 2).sum(axis=0)
        shift = int(energy[BEFORE - 16 : BEFORE + 17].argmax()) - 16
        mean, members = self._mean_at([sample + shift for sample in samples[-MOST_MEMBERS:]])
        opinion = Opinion.of(self._head, mean)
        steady = np.median(np.diff(samples)) < NARROW_HZ or not opinion.field.at_vertex
        if steady and opinion.spike_and_wave >= _CONVINCING and not opinion.heartbeat(samples):
            self._adopt(mean, members, faint=True)

    def _mean_at(self, samples: list[int]) -> tuple[Waveform, dict[int, Waveform]]:
        members = {sample: cut(self._head, self._history, sample) for sample in samples}
        return average(list(members.values())), members

    def _adopt(self, mean: Waveform, members: dict[int, Waveform], *, faint: bool) -> None:
        for sample in members:
            self.pool.remove(sample)
        self._repertoire.adopt(mean, members, faint=faint)

    def seed(self, time_s: float) -> str:
        """Make a template of the discharge that a reviewer points at, and say what came of it."""
        near = sample_at(time_s)
        if not self._history.start_s * NARROW_HZ + BEFORE <= near <= self._history.end_s * NARROW_HZ - BEFORE:
            return f"The spike at {time_s:.1f} s is not in the last {HISTORY_S // 60} minutes, so it gives no template."
        around = cut(self._head, self._history, near)
        if 2 * around.known.sum() <= len(around.known):
            return f"Too few electrodes were usable at {time_s:.1f} s for a template."
        # The most negative electrode marks the peak better than the reviewer's click does.
        sample = (
            near - _CLICK + int(around.core[:, CORE_BEFORE - _CLICK : CORE_BEFORE + _CLICK + 1].min(axis=0).argmin())
        )
        if self._register.explains(sample):
            return f"The spike at {time_s:.1f} s already belongs to a focus."
        self._adopt(*self._mean_at([sample]), faint=False)
        return f"The spike at {time_s:.1f} s is now a template, and the recent signal is searched with it."
