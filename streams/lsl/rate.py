"""Whether a stream delivers the rate that it declares."""

import statistics
from collections import deque

_SPANS = 8
_AGREEING = 7


class RateMeter:
    """Compares the count of delivered samples with one clock.

    It judges short spans by their least delayed moments, and needs nearly all spans to agree, so that
    jitter, a gap, a clock jump or a burst after a stall never passes for a wrong rate.
    """

    def __init__(self, declared_hz: float, *, span_s: float, tolerance: float) -> None:
        self.wrong_hz: float | None = None
        """The rate delivered, while it is off by more than the tolerance."""
        self._declared_hz, self._span_s, self._tolerance = declared_hz, span_s, tolerance
        self._points: deque[tuple[int, float]] = deque(maxlen=3)
        self._rates: deque[float] = deque(maxlen=_SPANS)
        self._span: list[tuple[int, float]] = []
        self._count = 0

    def add(self, count: int, time_s: float) -> None:
        """Note `count` more samples, the last of them at `time_s`."""
        self._count += count
        if self._span and not 0 <= time_s - self._span[0][1] + self._span_s < 2 * self._span_s:
            self._points.append(min(self._span, key=lambda point: point[1] - point[0] / self._declared_hz))
            self._span = []
            self._judge()
        self._span[100:] = [(self._count, time_s)]  # bounded even if the clock stands still

    def _judge(self) -> None:
        (first, first_s), (last, last_s) = self._points[0], self._points[-1]
        if len(self._points) < 3 or not last_s > first_s:
            return
        self._rates.append((last - first) / (last_s - first_s))
        errors = [rate / self._declared_hz - 1 for rate in self._rates]
        agreeing = max(sum(sign * error > self._tolerance for error in errors) for sign in (1, -1))
        if agreeing >= _AGREEING:
            self.wrong_hz = statistics.median(self._rates)
        elif abs(statistics.median(errors)) < 0.75 * self._tolerance:
            self.wrong_hz = None
