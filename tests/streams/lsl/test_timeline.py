"""Each sample's value is its true number, so that a wrong placing shows at once."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streams.lsl.rate import RateMeter
from streams.lsl.timeline import Anchor, Timeline

RATE = 256
CLOCK = 98_765.4321


def run(numbers, stamps, *, chunk=32, arrivals=None, timeline=None):
    """Return the number given to each sample that is kept, and its true number."""
    timeline = timeline or Timeline(RATE)
    arrivals = numbers / RATE if arrivals is None else arrivals
    blocks = []
    for first in range(0, len(numbers), chunk):
        part = slice(first, first + chunk)
        blocks += timeline.place(numbers[None, part].astype(float), stamps[part], arrivals[part][-1])
    blocks += timeline.release(np.inf)
    given = np.concatenate([np.arange(block.start, block.stop) for block in blocks])
    return given, np.concatenate([block.samples[0] for block in blocks])


def without(seconds, *holes):
    numbers = np.arange(seconds * RATE)
    for start, size in holes:
        numbers = numbers[(numbers < start) | (numbers >= start + size)]
    return numbers


def packet_stamps(numbers, packet, delays, bunched):
    """Stamp each packet when it is sent: all alike, or counted back from there."""
    ends = (numbers // packet + 1) * packet - 1
    return CLOCK + (ends if bunched else numbers) / RATE + delays[numbers // packet]


holes = st.lists(st.tuples(st.integers(1, 20 * RATE), st.sampled_from([1, 2, 7, 100, 5 * RATE])), max_size=4)


@given(holes, st.integers(1, 3000), st.booleans())
def test_precise_stamps_give_every_gap_to_the_sample(holes, chunk, exact):
    numbers = without(30, *holes)
    timeline = Timeline(RATE, exact=exact)
    given, true = run(numbers, CLOCK + numbers / RATE, chunk=max(chunk, 9), timeline=timeline)
    assert np.array_equal(true, numbers)
    assert np.array_equal(given, numbers)


@given(st.sampled_from([4, 16, 64, 128, 256]), st.booleans(), st.integers(0, 999), st.integers(9, 300))
def test_packets_with_jitter_are_no_gaps(packet, bunched, seed, chunk):
    numbers = without(8)
    delays = np.random.default_rng(seed).exponential(0.01, len(numbers)).clip(0, 0.09)
    stamps = packet_stamps(numbers, packet, delays, bunched)
    given, true = run(numbers, stamps, chunk=packet * -(-chunk // packet))
    assert np.array_equal(true, numbers)
    assert np.array_equal(given, numbers)


@given(st.sampled_from([8, 32, 128]), st.booleans(), st.sampled_from([128, 256, 1280]), st.integers(0, 999))
def test_lost_packets_are_a_gap_in_the_right_place(packet, bunched, size, seed):
    numbers = without(12, (5 * RATE, size))
    delays = np.random.default_rng(seed).uniform(0, 0.02, 20 * RATE)
    given, true = run(numbers, packet_stamps(numbers, packet, delays, bunched), chunk=packet)
    assert true[np.flatnonzero(np.diff(given) != 1)].tolist() == [5 * RATE - 1]
    assert abs(given[-1] - true[-1]) <= 0.02 * RATE + 1


def test_a_stall_that_is_made_up_for_is_no_gap():
    numbers = without(12)
    stalled = (numbers >= 4 * RATE) & (numbers < 7 * RATE)
    times = np.where(stalled, 7.0, numbers / RATE)
    given, _ = run(numbers, CLOCK + times, arrivals=times)
    assert np.array_equal(given, numbers)


@pytest.mark.parametrize("hours", [-9, -1, 1, 9])
@pytest.mark.parametrize("missing_s", [0, 8])
def test_a_clock_jump_is_as_long_as_the_silence_that_came_with_it(hours, missing_s):
    numbers, timeline = without(20, (5 * RATE, missing_s * RATE)), Timeline(RATE)
    given, _ = run(numbers, CLOCK + numbers / RATE + 3600 * hours * (numbers >= 5 * RATE), timeline=timeline)
    assert np.abs(given - numbers).max() <= (missing_s > 0)
    assert timeline.clock_jumps == 1
    assert timeline.time_of(CLOCK + 3600 * hours + 15) == pytest.approx(15, abs=0.01)


@given(st.integers(2 * RATE, 8 * RATE), st.integers(1, 2 * RATE), st.integers(9, 600))
def test_samples_sent_twice_are_kept_once(at, size, chunk):
    numbers, timeline = np.concatenate([np.arange(at), np.arange(at - size, 10 * RATE)]), Timeline(RATE)
    given, true = run(numbers, CLOCK + numbers / RATE, chunk=chunk, timeline=timeline)
    assert np.array_equal(given, np.arange(10 * RATE))
    assert np.array_equal(true, given)
    assert timeline.repeated == size


def test_a_bunched_packet_sent_twice_is_kept_once():
    numbers = np.concatenate([np.arange(1024), np.arange(992, 2048)])
    given, true = run(numbers, packet_stamps(numbers, 32, np.zeros(99), bunched=True))
    assert np.array_equal(true, np.arange(2048))
    assert np.array_equal(given, true)


def test_a_flat_signal_in_bunched_packets_is_no_repeat():
    numbers, timeline = without(5), Timeline(RATE)
    stamps = packet_stamps(numbers, 32, np.zeros(99), bunched=True)
    given, _ = run(np.zeros_like(numbers), stamps, arrivals=numbers / RATE, timeline=timeline)
    assert np.array_equal(given, numbers)


@pytest.mark.parametrize("true_hz", [256.003, 255, 258, 141, 500])
def test_a_wrong_rate_is_no_gap(true_hz):
    numbers = without(20)
    given, _ = run(numbers, CLOCK + numbers / true_hz, arrivals=numbers / true_hz)
    assert np.array_equal(given, numbers)


def test_the_drift_of_a_night_neither_adds_samples_nor_enters_a_later_gap():
    numbers = np.arange(0, 12 * 3600 * 64)
    times, timeline = numbers / 63.99, Timeline(64)  # 6.75 s behind by morning
    given, _ = run(numbers, CLOCK + times, chunk=3200, arrivals=times, timeline=timeline)
    assert np.array_equal(given, numbers)
    later = times[-1] + 10 + np.arange(200) / 64
    again, _ = run(np.arange(200), CLOCK + later, arrivals=later, timeline=Timeline(64, after=timeline.anchor))
    assert again[0] - given[-1] == 640


@pytest.mark.parametrize("clock", [CLOCK, 3.0])
def test_a_new_connection_follows_on_by_the_time_that_passed_even_on_a_new_clock(clock):
    numbers = np.arange(30 * RATE, 33 * RATE)
    after = Anchor(10 * RATE, CLOCK + 10, 10.0)
    given, _ = run(numbers, clock + numbers / RATE, timeline=Timeline(RATE, after=after))
    assert np.array_equal(given, numbers)


def test_nothing_is_placed_before_the_floor():
    numbers = without(3)
    given, _ = run(numbers, CLOCK + numbers / RATE, timeline=Timeline(RATE, after=Anchor(0, CLOCK, 0), floor=999))
    assert given[0] == 999


@given(st.lists(st.lists(st.floats(), min_size=1, max_size=30), min_size=1, max_size=8))
def test_no_stamps_whatever_lose_a_sample_or_open_a_boundless_gap(chunks):
    timeline, blocks, count = Timeline(RATE), [], 0
    for second, stamps in enumerate(chunks):
        blocks += timeline.place(count + np.arange(len(stamps), dtype=float)[None], np.array(stamps), second)
        count += len(stamps)
    blocks += timeline.release(np.inf)
    assert np.concatenate([block.samples[0] for block in blocks]).tolist() == list(range(count))
    assert all(0 <= later.start - block.stop < 70 * RATE for block, later in pairwise(blocks))


def verdicts(declared_hz, times):
    meter, seen = RateMeter(declared_hz, span_s=1, tolerance=0.02), []
    for time_s in times:
        meter.add(20, time_s)
        seen.append(meter.wrong_hz)
    return seen


@pytest.mark.parametrize(("declared_hz", "true_hz"), [(200, 110), (256, 250), (250, 500)])
def test_a_wrong_rate_is_measured_within_twelve_seconds_and_clears(declared_hz, true_hz):
    wrong = np.arange(0, 12, 20 / true_hz)
    seen = verdicts(declared_hz, [*wrong, *np.arange(12, 24, 20 / declared_hz)])
    assert seen[len(wrong) - 1] == pytest.approx(true_hz)
    assert seen[-1] is None


@given(st.integers(0, 5))
def test_jitter_gaps_jumps_and_a_slight_error_are_no_wrong_rate(seed):
    times = np.arange(0, 90, 20 / 1000.012)
    times += 3 * (times > 20) + 0.4 * (times > 25) + 3600 * (times > 40) - 9000 * (times > 60)
    assert not any(verdicts(1000, times + np.random.default_rng(seed).exponential(0.03, len(times))))
