"""Numbers in words. What is unknown is said to be so."""

import math

from dashboards.clock import duration_text

UNKNOWN = "unknown"
SLEEP_ORIGINS = {
    "hypnogram": "from the supplied hypnogram",
    "markers": "from the recording's markers",
    "partly estimated": "partly marked and partly estimated from the EEG",
    "estimated": "estimated from the EEG, not scored",
}


def figure(value: float | None, digits: int = 0, unit: str = "") -> str:
    """A small value that is not zero never reads as zero."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    text = f"<{10**-digits:g}" if 0 < value < 0.5 * 10**-digits else f"{value:z,.{digits}f}".replace("-", "−")
    return text + (unit if unit in ("", "%") else f"\u00a0{unit}")


def share(fraction: float | None) -> str:
    """Only the whole reads as 100%."""
    return figure(None if fraction is None else min(100 * fraction, 99 if fraction < 0.9995 else 100), 0, "%")


def lasting(seconds: float | None) -> str:
    return UNKNOWN if seconds is None else duration_text(seconds).replace(" ", "\u00a0")


def counted(number: int, one: str, many: str | None = None) -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def listed(items: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(items[:-1]), *items[-1:])))
