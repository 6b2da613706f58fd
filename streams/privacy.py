"""Keeps the name in a recording's header out of its annotations, which are published."""

import re
from collections.abc import Iterable

from msgspec.structs import replace

from streams.messages.study import Marker

_WORD = re.compile(r"[^\W\d_]{3,}")
# What headers hold in place of a name, and words that eye state and sleep stage are read from.
_NO_NAME = re.compile(
    r"patient|subject|anonymous|anonymized|unknown|name|male|female|age|test|eeg|eyes?|open|closed?|sleep|stage|"
    r"wake|awake|n?rem|seizure|spikes?|photic|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec",
    re.IGNORECASE,
)


def without_name(markers: Iterable[Marker], patient: str) -> list[Marker]:
    """Replace each word of `patient`, the header's description of the person, by "[name]"."""
    names = {word.casefold() for word in _WORD.findall(patient) if not _NO_NAME.fullmatch(word)}

    def masked(word: re.Match[str]) -> str:
        return "[name]" if word[0].casefold() in names else word[0]

    return [replace(marker, text=_WORD.sub(masked, marker.text)) for marker in markers]
