"""Opens the dashboard. Importing this module does not load Qt."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from dashboards.launching import Launcher
from dashboards.widgets.application import run_window
from streams.feed import Feed

if TYPE_CHECKING:
    from dashboards.window import Dashboard


def show_dashboard(
    feed: Feed,
    bed: str | None = None,
    until: Callable[[], bool] = lambda: False,
    *,
    finished: bool = False,
    launcher: Launcher | None = None,
) -> None:
    """Show one bed or all of them until the window closes, a signal comes or `until()` is true."""

    def make() -> "Dashboard":
        from dashboards.window import Dashboard

        return Dashboard(feed, bed, finished=finished, launcher=launcher)

    run_window(make, until)
