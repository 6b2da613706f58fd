"""Numbers in words. What is unknown is said to be so."""

import math

UNKNOWN = "unknown"


def number_text(value: float | None, digits: int = 0, unit: str = "") -> str:
    """A small value that is not zero never reads as zero."""
    if value is None or not math.isfinite(value):
        return UNKNOWN
    text = f"<{10**-digits:g}" if 0 < value <= 0.5 * 10**-digits else f"{value:z,.{digits}f}".replace("-", "−")
    return text + (unit if unit in ("", "%") else f"\u00a0{unit}")


def share_text(fraction: float | None) -> str:
    """Only the whole reads as 100%."""
    return number_text(None if fraction is None else min(100 * fraction, 99 if fraction < 0.9995 else 100), 0, "%")
