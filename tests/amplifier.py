"""A plain LSL sender, as an amplifier's program would be. Its last channel counts the samples."""

import contextlib
import threading
import time
import uuid

import numpy as np
import pylsl

LABELS = ("C3", "C4", "O1", "O2", "Counter")


def stream_name():
    return f"test-{uuid.uuid4().hex[:10]}"


def outlet(name, labels=LABELS, rate_hz=128, unit="microvolts", kind="float32"):
    """Return an outlet. `labels` may be a number of channels, for a stream without a description."""
    count = labels if isinstance(labels, int) else len(labels)
    info = pylsl.StreamInfo(name, "EEG", count, rate_hz, kind, "amplifier")
    if not isinstance(labels, int):
        info.set_channel_labels(list(labels))
        info.set_channel_units(unit)
    return pylsl.StreamOutlet(info)


class Amplifier(contextlib.AbstractContextManager):
    """Sends noise in real time. While `muted` its samples are lost, as over a broken radio link."""

    def __init__(self, name, labels=LABELS, rate_hz=128, *, true_hz=None, scale=20.0, speed=1, **described):
        self.outlet = outlet(name, labels, rate_hz, **described)
        self.sent, self.muted, self.scale = 0, False, scale
        self.first_stamp = pylsl.local_clock()
        self._channels, self._rate_hz, self._speed = self.outlet.channel_count, true_hz or rate_hz, speed
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._send)
        self._thread.start()

    def _send(self):
        random, began = np.random.default_rng(0), time.monotonic()
        while not self._closing.wait(0.04):
            numbers = np.arange(self.sent, int((time.monotonic() - began) * self._speed * self._rate_hz))
            if len(numbers) and not self.muted:
                samples = random.normal(0, self.scale, (len(numbers), self._channels))
                samples[:, -1] = numbers
                self.outlet.push_chunk(samples.tolist(), (self.first_stamp + numbers / self._rate_hz).tolist())
            self.sent += len(numbers)

    def __exit__(self, *_):
        self._closing.set()
        self._thread.join()
        self.outlet = None
