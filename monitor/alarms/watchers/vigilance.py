"""Whether a slow EEG may simply be sleep."""

import math

from monitor.stage import Past
from streams.messages.spikes import Sleep

AFTER_SLEEP_S = 300
"""An arousal is slow too, and in children strikingly so."""
AFTER_DOUBT_S = 150
"""Longer than the window of the measures, so that none of it is left in them."""
_LOOK_BACK_S = 3600
_STAGE_HOLDS_S = 60


class Vigilance:
    def __init__(self) -> None:
        self.asleep_s = self._drowsy_s = self._doubt_s = self._heard_s = -math.inf

    def resume(self, past: Past, now_s: int) -> None:
        for sleep in past.messages(Sleep, now_s - _LOOK_BACK_S):
            self.hear(sleep)

    def hear(self, sleep: Sleep) -> None:
        if sleep.time_s < self._heard_s:
            return
        if sleep.stage in ("nrem", "rem"):
            self.asleep_s = sleep.time_s
        elif sleep.drowsy:
            self._drowsy_s = sleep.time_s
        elif sleep.stage == "unknown" and sleep.time_s > _STAGE_HOLDS_S:  # the estimate needs a little signal first
            self._doubt_s = sleep.time_s
        self._heard_s = sleep.time_s

    def maybe_asleep(self, now_s: float) -> bool:
        return now_s - self.asleep_s < AFTER_SLEEP_S or now_s - self._drowsy_s < AFTER_DOUBT_S

    def awake(self, now_s: float) -> bool:
        """Whether the patient is known to have been awake for the last few minutes."""
        known = now_s - self._heard_s <= _STAGE_HOLDS_S and now_s - self._doubt_s >= AFTER_DOUBT_S
        return known and not self.maybe_asleep(now_s)
