"""What a terminal shows while recordings are analysed: a progress bar, and a few lines on each."""

import sys
from collections.abc import Mapping
from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn


class BatchView:
    def __init__(self, count: int) -> None:
        self._count, self._done = count, 0
        console = Console(stderr=True)
        self._bar = Progress(
            TextColumn("{task.description}"),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(),
            console=console,
            transient=True,
            disable=not console.is_terminal,
            redirect_stdout=sys.stdout.isatty(),
            refresh_per_second=4,
        )
        self._task = self._bar.add_task(self._description(), total=count)

    def __enter__(self) -> Self:
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def progress(self, share: float) -> None:
        """Show how far the present recording has come."""
        self._bar.update(self._task, completed=self._done + share)

    def finished(self, row: Mapping[str, Any], problem: str) -> None:
        """Show a recording's row of the cohort table, or on standard error why it has no figures."""
        self._done += 1
        self._bar.update(self._task, completed=self._done, description=self._description())
        if problem:
            print(f"{row['recording']}: {problem}", file=sys.stderr)
            return
        figures = (
            _figure("searched", row["valid_fraction"], "{:.0%}"),
            _figure("spikes", row["spike_count"], "{}"),
            _figure("spike index", row["spike_index"], "{:.0f}%"),
            _figure("seizures", row["seizure_count"], "{}"),
            _figure("PDR", row["pdr_hz"], "{:.1f} Hz"),
            _figure("slowing", row["slowing_ratio"], "{:.2f}"),
        )
        earlier = " (already done; --force repeats it)" if row["status"] == "already done" else ""
        notes = "".join(f"\n  Note: {notice}" for notice in row["notices"])
        print(f"{row['recording']} -> {row['study']}{earlier}\n  {', '.join(figures)}{notes}", flush=True)

    def _description(self) -> str:
        return f"Analysing, {self._done} of {self._count} done"


def _figure(name: str, value: float | None, form: str) -> str:
    return f"{name} {'unknown' if value is None else form.format(value)}"
