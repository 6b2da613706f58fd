"""The spike index over the study, with the sleep state."""

from matplotlib.collections import PolyCollection

from dashboards.report.columns import into_columns
from dashboards.report.drawing import SPIKE, Stack, guide
from dashboards.report.record import Record
from streams.messages.spikes import Epoch, Sleep, SpikeIndex

SLEEP_KEY = {"wake": ("awake", "#f3dfa2"), "nrem": ("NREM sleep", "#3d5a98"), "rem": ("REM sleep", "#8fc7b8")}
GUIDES_PCT = (50, 85)


def spike_figure(record: Record, epochs: list[Epoch]) -> str:
    stack = Stack(record, (0.16, 1.3, 0.6))
    stages = [(each.time_s - each.span_s, each.time_s, str(each.stage)) for each in record.history(Sleep)]
    stack.states("Sleep state", stages, SLEEP_KEY)
    axes = stack.add("Spike index per epoch (%)")
    known = [(each.start_s, each.end_s, each.spike_index) for each in epochs if each.spike_index is not None]
    stack.spans(axes, [(start_s, end_s) for start_s, end_s, _ in known], "white")
    # A bar starts a little below zero, so that an epoch without spikes still shows as measured.
    bars = [[(start, -1.5), (start, value), (end, value), (end, -1.5)] for start, end, value in known]
    axes.add_collection(PolyCollection(bars, fc=SPIKE, ec="white", lw=0.5 if len(bars) < 150 else 0))
    for level in GUIDES_PCT:
        guide(axes, level)
    axes.set(ylim=(-1.5, 100), yticks=(0, 25, *GUIDES_PCT, 100))
    rates = ((each.time_s, [each.last_minute_per_minute]) for each in record.history(SpikeIndex))
    stack.lines("Spikes per minute", into_columns(rates, 1, record.end_s), [SPIKE], (0, 5))
    return stack.image()
