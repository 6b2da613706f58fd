"""What the start dialog needs from whoever opened the dashboard."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True, slots=True)
class Order:
    stream: str
    bed: str
    age_years: float | None
    profile: str


class Launcher(Protocol):
    def streams(self) -> dict[str, str]:
        """Search for a second or so, and return a description of each signal stream by its name."""

    def start(self, order: Order) -> Callable[[], str | None]:
        """Start a monitor that outlives the window. The function returned tells why it has ended, once it has."""
