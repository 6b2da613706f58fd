"""Which rhythms are seizures. The definition follows the conventions of critical-care EEG:

discharges faster than 2.5 Hz, or a rhythm that evolves, for 10 s or more.
"""

from dataclasses import dataclass

from monitor.trends.seizures.rhythm import Rhythm

SHORTEST_S = 10
FAST_HZ = 2.5
ALPHA_FROM_HZ = 7.5
SMALLEST_UV = 10.0
EVOLUTION_HZ = 0.7
"""Between the first and the last third, which is about 1 Hz from end to end."""
ALPHA_EVOLUTION_HZ = 1.8
"""Normal alpha wanders by more than 1 Hz."""
GRADUAL = 0.7
LATERALISED = 1.8
POSTERIOR = 1.4
SPIKY = 0.45
SPIKE_WAVE_UV = 25.0
FOCAL_UV = 20.0
STEADY_HZ = 0.1
EVEN = 0.45
EYES_ONLY = 0.45
MUSCLE_HZ = 35.0


@dataclass(frozen=True, slots=True)
class Finding:
    words: str
    certainty: float


def findings(rhythm: Rhythm, new_to_patient: bool) -> list[Finding]:
    """Return the reasons to call this rhythm a seizure, if there are any."""
    if rhythm.duration_s < SHORTEST_S or rhythm.field_uv.max() < SMALLEST_UV or from_eyes(rhythm):
        return []
    found = [_evolution(rhythm), _discharges(rhythm), _focal(rhythm) if new_to_patient else None]
    reasons = [finding for finding in found if finding]
    return reasons if reasons and not slow_discharges(rhythm) else []


def sustains(rhythm: Rhythm, latest_hz: float) -> bool:
    """Whether a seizure that has begun goes on for as long as this rhythm does, although it may no longer evolve."""
    if rhythm.wander_hz < STEADY_HZ and abs(rhythm.frequency_hz - latest_hz) > EVOLUTION_HZ:
        return False
    alpha_like = rhythm.frequency_hz >= ALPHA_FROM_HZ or posterior(rhythm)
    normal = alpha_like and rhythm.lateralisation < LATERALISED
    return rhythm.frequency_hz > FAST_HZ and not normal and not from_eyes(rhythm) and not slow_discharges(rhythm)


def posterior(rhythm: Rhythm) -> bool:
    """Alpha, however slowed, is largest at the back."""
    return (rhythm.ratio(rhythm.derivations.back, rhythm.derivations.front) or 0) >= POSTERIOR


def from_eyes(rhythm: Rhythm) -> bool:
    """Blinks and flutter are alike on both sides, and fade quickly behind the forehead."""
    eyes = rhythm.derivations.near_eyes
    return (rhythm.ratio(~eyes, eyes) or 1) < EYES_ONLY and rhythm.lateralisation < LATERALISED


def slow_discharges(rhythm: Rhythm) -> bool:
    """Spike-wave runs and chewing under 2.5 Hz, and their harmonics, in which only some cycles hold an event."""
    shape = rhythm.shape
    if rhythm.frequency_hz <= FAST_HZ:
        return max(shape.spikiness, shape.slow_spikiness) >= SPIKY
    return shape.evenness < EVEN or shape.slow_spikiness >= max(SPIKY, 1.1 * shape.spikiness)


def _evolution(rhythm: Rhythm) -> Finding | None:
    """Two changes in one direction. A machine that steps to another frequency makes only one."""
    first, second, last = rhythm.thirds_hz
    change = last - first
    if abs(change) < EVOLUTION_HZ or not 0.2 <= (second - first) / change <= 0.8:
        return None
    alpha_like = second >= ALPHA_FROM_HZ or posterior(rhythm)
    if rhythm.gradualness < GRADUAL or (alpha_like and abs(change) < ALPHA_EVOLUTION_HZ):
        return None
    if posterior(rhythm) and last >= ALPHA_FROM_HZ - 1 and rhythm.lateralisation < LATERALISED:
        return None  # Alpha slows in drowsiness.
    return Finding(f"evolves from {first:.1f} to {last:.1f} Hz", 0.7)


def _discharges(rhythm: Rhythm) -> Finding | None:
    if not FAST_HZ < rhythm.frequency_hz < ALPHA_FROM_HZ or rhythm.field_uv[rhythm.ridge.row] < SPIKE_WAVE_UV:
        return None
    if rhythm.shape.spikiness < SPIKY or rhythm.slope_hz > MUSCLE_HZ:
        return None
    return Finding(f"has a sharp discharge in each cycle at {rhythm.frequency_hz:.1f} Hz", 0.8)


def _focal(rhythm: Rhythm) -> Finding | None:
    if not FAST_HZ < rhythm.frequency_hz < ALPHA_FROM_HZ or rhythm.wander_hz < STEADY_HZ:
        return None
    if rhythm.field_uv.max() < FOCAL_UV or rhythm.lateralisation < LATERALISED or posterior(rhythm):
        return None
    return Finding(f"is {rhythm.lateralisation:.1f} times larger on one side, at {rhythm.frequency_hz:.1f} Hz", 0.5)
