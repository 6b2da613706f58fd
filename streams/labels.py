"""Channel labels as machines spell them."""

import re

from streams.electrodes import electrode_named

_DECORATION = re.compile(r"^(?:EEG|POL)(?![a-z])[\s_:.-]*|^EEG(?=[FCTPOA])|[.\s]+$|(?<=\d)\s*\(.*\)$", re.IGNORECASE)
_SEPARATOR = re.compile(r"[\s.]*[-:/_–\s][\s.]*")


def parse_label(label: str) -> tuple[str, str | None] | None:
    """Return a label's electrode and its second scalp electrode, if any; None if it is not scalp EEG.

    "EEG FP1-REF", "Fp1." and "Fp1-A1" give ("Fp1", None), and "T3-T5" gives ("T7", "P7").
    """
    first, *rest = _SEPARATOR.split(_DECORATION.sub("", label.strip(" \0")))
    electrode = electrode_named(first)
    if electrode is None:
        return None
    second = electrode_named(rest[0]) if rest else None
    return electrode, None if second == electrode else second
