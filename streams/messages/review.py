"""Messages about the shape and spread of spikes, and their review."""

from typing import Annotated, Literal

import msgspec
from msgspec import Meta

from streams.messages.base import Message, Request, Revised, Summary

Decision = Literal["confirmed", "rejected", "unsure"]
WaveType = Literal[
    "spike",
    "spike-and-slow-wave",
    "sharp wave",
    "sharp-and-slow-wave",
    "polyspike",
    "polyspike-and-slow-wave",
    "slow sharp wave",
]
Reviewer = Annotated[str, Meta(max_length=80)]


class Morphology(msgspec.Struct, frozen=True, kw_only=True):
    """The features of one discharge, after Aanestad and colleagues. Times count from the study's first sample."""

    bems: int | None = None
    descending_amplitude_uv: float | None = None
    onset_slope_uv_ms: float | None = None
    spike_to_background_pct: float | None = None
    slow_wave_area_uv_s: float | None = None
    wave_type: WaveType | None = None
    ascending_amplitude_uv: float | None = None
    descending_slope_uv_ms: float | None = None
    duration_ms: float | None = None
    asymmetry: float | None = None
    """Rise time over fall time."""
    sharpness_uv: float | None = None
    background_rms_uv: float | None = None
    measured_on: str | None = None
    """The spike's own electrode, unless that shows no negative peak."""
    start_s: float | None = None
    peak_s: float | None = None
    end_s: float | None = None
    slow_wave_end_s: float | None = None
    amplitude_points: int | None = None
    slope_points: int | None = None
    background_points: int | None = None
    slow_wave_points: int | None = None
    age_points: int | None = None
    reason: str | None = None
    """Why there is no score."""


class BemsTally(msgspec.Struct, frozen=True, kw_only=True):
    """Aanestad's markers over the first 40 candidates, at most one a second, from `start_s` to `end_s`."""

    count: int
    start_s: float | None = None
    end_s: float | None = None
    bems_max: int | None = None
    bems_sum: int | None = None
    max_reaches_50: bool | None = None
    sum_reaches_465: bool | None = None
    count_reaches_18: bool | None = None
    one_at_58: bool | None = None
    two_at_47: bool | None = None
    seven_at_36: bool | None = None
    meets_criteria: bool | None = None
    """Whether any of the three sets before it is met."""
    reason: str | None = None
    """Why the markers are unknown."""


class MorphologySummary(Summary, frozen=True, kw_only=True):
    """The scores of the study up to `time_s`."""

    TOPIC = "summary/morphology"

    confirmed: BemsTally
    unreviewed: BemsTally
    """The counted spikes without a verdict, in the 20 minutes that hold the most."""
    wave_types: dict[str, int] = msgspec.field(default_factory=dict)
    """How many of all counted spikes are of each type."""
    limits: str
    """What the markers were validated on. Show it wherever they are shown."""


class RegionPeak(msgspec.Struct, frozen=True, kw_only=True):
    """A region that takes the lead at some moment of the spike."""

    region: str
    peak_ms: float
    """From the peak of the spike on the scalp."""
    delay_ms: float
    """From the peak of the first region."""
    strength: float


class Propagation(Revised, frozen=True, kw_only=True):
    """The spread of a focus's average spike. `id` and `time_s` are those of the Focus, which has the waveform."""

    TOPIC = "propagation"
    RETAINED = True

    count: int
    """The spikes in the average that was used."""
    electrodes: tuple[str, ...]
    map_uv: tuple[float, ...]
    """The voltage at the peak, against the average reference."""
    propagates: bool | None = None
    order: tuple[RegionPeak, ...] = ()
    """Earliest first. A spike that stays in place has one entry."""
    regions: tuple[str, ...] = ()
    times_ms: tuple[float, ...] = ()
    activity: tuple[tuple[float, ...], ...] = ()
    """Regions x times, with the largest value at 1."""
    limits: str = ""
    """How coarse this is. Show it with the result."""
    reason: str | None = None
    """Why `propagates` is unknown."""

    @property
    def topic(self) -> str:
        return f"{self.TOPIC}/{self.id}"


class Verdict(Revised, frozen=True, kw_only=True):
    """One act of a reviewer, on a `spike` or on a whole `focus`. Ids count up, and undoing it is a revision.

    `time_s` is the spike's time or, for a focus, how far the study had come.
    """

    TOPIC = "verdict"

    decision: Decision
    spike: int | None = None
    focus: int | None = None
    added: bool = False
    """The reviewer found this spike, and the detector did not."""
    seeded_focus: int | None = None
    reviewer: str
    given_utc: str
    learning: str | None = None
    """The state of the site's learning by which the nominations were ranked."""
    undone_by: str | None = None
    undone_utc: str | None = None


class BankUsed(Summary, frozen=True, kw_only=True):
    """The template bank as it was when the spikes were detected."""

    TOPIC = "summary/bank"

    identity: str
    """Names the templates, which give the numbers in a Spike their meaning."""
    learning: str | None
    """Names the state of what it had learnt from reviews, if anything."""
    learnt_verdicts: int


class ReviewSummary(Summary, frozen=True, kw_only=True):
    """How far the review has come, in spikes."""

    TOPIC = "summary/review"

    confirmed: int
    rejected: int
    unsure: int
    added: int
    unreviewed: int
    reviewers: tuple[str, ...] = ()
    learning: str | None = None
    """Names the state of what the site had learnt from other recordings when this one was last ranked."""
    learnt_verdicts: int = 0
    learnt_recordings: int = 0
    problem: str | None = None
    """Why nothing is being learnt or exported. The verdicts are stored all the same."""


class Round(Message, frozen=True, kw_only=True):
    """The nominations to judge next, the most certain first."""

    TOPIC = "round"
    STORED = False

    spikes: tuple[int, ...]
    scores: tuple[float, ...]
    """What they were ranked by, from 0 to 1."""


class Inspection(Message, frozen=True, kw_only=True):
    """The wave on one electrode that peaks at `time_s`, as it was measured."""

    TOPIC = "inspection"
    STORED = False

    channel: str
    morphology: Morphology
    trace_start_s: float
    rate_hz: float
    trace_uv: tuple[float | None, ...]
    """1-70 Hz, against the average reference."""
    electrodes: tuple[str, ...]
    map_uv: tuple[float, ...]


class SpikeFit(msgspec.Struct, frozen=True, kw_only=True):
    """One discharge, with the measures that Van Hese selects by. They are None where no dipole can be fitted."""

    spike: int
    time_s: float
    in_focus: bool
    trace_uv: tuple[float, ...]
    dominance: float | None = None
    """S: the first singular component's share of the energy."""
    unexplained: float | None = None
    """RRE: the share of that component's map that the dipole does not explain."""
    position_mm: tuple[float, float, float] | None = None
    orientation: tuple[float, float, float] | None = None


class FocusSample(Message, frozen=True, kw_only=True):
    """Spikes of one focus from all through the study, and other nominations to set them against."""

    TOPIC = "focus_sample"
    STORED = False

    focus: int
    channel: str
    rate_hz: float
    peak_s: float
    """Where in each trace the peak lies."""
    total: int
    """All spikes that the detector counted in this focus."""
    decision: Decision | None = None
    fits: tuple[SpikeFit, ...] = ()


class GetRound(Request, frozen=True, kw_only=True):
    """Rank what has no verdict yet. The answer is a Round, its Spikes and a ReviewSummary."""

    TOPIC = "request/round"

    size: Annotated[int, Meta(ge=1, le=100)] = 10


class Inspect(Request, frozen=True, kw_only=True):
    """Measure the wave at any point. The answer is an Inspection."""

    TOPIC = "request/inspect"

    at_s: float
    channel: str | None = None
    """An electrode or a pair such as F7-T7. If left out, the electrode with the sharpest negative peak."""
    within_s: Annotated[float, Meta(ge=0, le=0.25)] = 0.05
    """How far to look for that peak. 0 measures a known spike just as the study did."""


class GetFocusSample(Request, frozen=True, kw_only=True):
    """The answer is a FocusSample."""

    TOPIC = "request/focus_sample"

    focus: int


class JudgeSpike(Request, frozen=True, kw_only=True):
    """The answer is the Verdict, the Spike and a ReviewSummary."""

    TOPIC = "request/verdict"

    spike: int
    decision: Decision
    reviewer: Reviewer


class JudgeFocus(Request, frozen=True, kw_only=True):
    """Judge the spikes of a focus that have no verdict of their own. A rejection also holds for those to come."""

    TOPIC = "request/focus_verdict"

    focus: int
    decision: Literal["confirmed", "rejected"]
    reviewer: Reviewer


class AddSpike(Request, frozen=True, kw_only=True):
    """Confirm a spike that the detector missed. The answer is that of JudgeSpike."""

    TOPIC = "request/add_spike"

    at_s: float
    channel: str | None = None
    seed: bool = False
    """Also make it a patient template."""
    reviewer: Reviewer


class UndoVerdict(Request, frozen=True, kw_only=True):
    """Take back this reviewer's latest verdict that still stands. The answer is that of JudgeSpike."""

    TOPIC = "request/undo_verdict"

    reviewer: Reviewer


class ResetLearning(Request, frozen=True, kw_only=True):
    """Forget what the bank has learnt from all reviews. No verdict is lost. The answer is a ReviewSummary."""

    TOPIC = "request/reset_learning"


class EndReview(Request, frozen=True, kw_only=True):
    """Save what was learnt, and rewrite the tables of an analysed study. The answer is a ReviewSummary."""

    TOPIC = "request/end_review"
