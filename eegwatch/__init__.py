"""An open EEG monitor. The names in `__all__` are its whole public Python API.

import eegwatch

results = eegwatch.analyze("night.edf", age_years=7)
for epoch in results.epochs:
    print(epoch.start_s, epoch.spike_index)
"""

import importlib
from typing import TYPE_CHECKING

from streams.errors import InputError
from streams.version import VERSION as __version__

if TYPE_CHECKING:
    from eegwatch.api import (
        BackgroundSummary,
        Epoch,
        Focus,
        Morphology,
        Results,
        Seizure,
        Spike,
        SpikeSummary,
        Trend,
        analyze,
        load_results,
        morphology_at,
    )

__all__ = [
    "BackgroundSummary",
    "Epoch",
    "Focus",
    "InputError",
    "Morphology",
    "Results",
    "Seizure",
    "Spike",
    "SpikeSummary",
    "Trend",
    "__version__",
    "analyze",
    "load_results",
    "morphology_at",
]


def __getattr__(name: str) -> object:
    """Load the analysis on first use, so that the command line starts without it."""
    if name not in __all__:
        raise AttributeError(f"eegwatch has no '{name}'. It offers: {', '.join(__all__)}.")
    return getattr(importlib.import_module("eegwatch.api"), name)


def __dir__() -> list[str]:
    return list(__all__)
