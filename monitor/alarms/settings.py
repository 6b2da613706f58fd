"""Alarm rules as a user changes them."""

import math
from dataclasses import replace
from typing import Annotated, get_args

from msgspec import Meta
from msgspec.structs import asdict

from monitor.alarms.catalogue import CATALOGUE, MEASURED, Definition, Rule
from monitor.stage import Profile
from streams.messages.alarms import Priority
from streams.section import Section

Seconds = Annotated[float, Meta(ge=0, le=3600)]


class Change(Section, frozen=True, omit_defaults=True):
    """One [alarms.<name>] section. What it leaves out comes from the profile."""

    enabled: bool | None = None
    priority: Priority | None = None
    limit: float | None = None
    clear_below: float | None = None
    delay_s: Seconds | None = None
    clear_after_s: Seconds | None = None

    def applied_to(self, rule: Rule) -> Rule:
        changed = replace(rule, **{key: value for key, value in asdict(self).items() if value is not None})
        if self.limit is None or self.clear_below is not None:
            return changed
        return replace(changed, clear_below=self.limit * (rule.clear_below / rule.limit if rule.limit else 1))


class AlarmSettings(Section, frozen=True):
    """The [alarms] section."""

    pause_s: Annotated[float, Meta(ge=10, le=600)] = 120.0
    status_after_s: Annotated[float, Meta(ge=60, le=3600)] = 600.0
    """One seizure of this length raises seizure_burden, whatever the hour's share."""

    seizure: Change = Change()
    seizure_burden: Change = Change()
    suppression: Change = Change()
    spike_index: Change = Change()
    spike_rate: Change = Change()
    new_focus: Change = Change()
    slowing: Change = Change()
    no_waking: Change = Change()
    pdr_drop: Change = Change()
    asymmetry: Change = Change()
    alpha_delta: Change = Change()
    not_interpretable: Change = Change()
    bad_electrode: Change = Change()
    stream_refused: Change = Change()
    signal_lost: Change = Change()
    stream_changed: Change = Change()
    wrong_rate: Change = Change()
    falling_behind: Change = Change()
    disk_full: Change = Change()
    storage_fault: Change = Change()
    analysis_fault: Change = Change()
    analysis_stopped: Change = Change()

    def __post_init__(self) -> None:
        for name, definition in CATALOGUE.items():
            _check(name, definition, getattr(self, name))

    def rules(self, profile: Profile) -> dict[str, Rule]:
        return {name: getattr(self, name).applied_to(each.rule(profile)) for name, each in CATALOGUE.items()}


def _check(name: str, definition: Definition, change: Change) -> None:
    given = {key for key, value in asdict(change).items() if value is not None}
    if name not in MEASURED and change.enabled is False:
        raise ValueError(f"alarms.{name}.enabled cannot be false, or monitoring could fail unseen; lower its priority")
    allowed = {"enabled", "priority"}
    allowed |= {"delay_s", "clear_after_s"} if name in MEASURED else set()
    allowed |= {"limit", "clear_below"} if definition.limits else set()
    if idle := given - allowed:
        raise ValueError(f"alarms.{name}.{min(idle)} has no meaning for this alarm; use {', '.join(sorted(allowed))}")
    low, high = definition.limits or (-math.inf, math.inf)
    if change.limit is not None and not low <= change.limit <= high:
        raise ValueError(f"alarms.{name}.limit is {change.limit:g}, and must be {low:g} to {high:g}{definition.unit}")
    limit = min(change.applied_to(definition.rule(profile)).limit for profile in get_args(Profile))
    if change.clear_below is not None and not 0 < change.clear_below <= limit:
        raise ValueError(
            f"alarms.{name}.clear_below is {change.clear_below:g}, and must be above 0 and at most the limit, {limit:g}"
        )
