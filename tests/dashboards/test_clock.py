from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from dashboards.clock import Clock, duration_text

OSLO = ZoneInfo("Europe/Oslo")


def hourly(start, hours, zone=OSLO):
    ticks = Clock(start, zone).ticks(0, hours * 3600, most=hours + 1)
    return [(round(time_s / 3600, 2), text) for time_s, text in ticks]


def test_midnight_bears_the_date():
    assert hourly(datetime(2030, 1, 1, 21, 30, tzinfo=UTC), 3) == [(0.5, "23:00"), (1.5, "Wed 02 Jan"), (2.5, "01:00")]


def test_the_hour_that_autumn_repeats_is_shown_twice_with_its_zones():
    ticks = hourly(datetime(2030, 10, 26, 23, tzinfo=UTC), 3)
    assert ticks == [(0, "01:00 CEST"), (1, "02:00 CEST"), (2, "02:00 CET"), (3, "03:00 CET")]


def test_the_hour_that_spring_skips_is_not_shown():
    assert hourly(datetime(2030, 3, 31, 0, tzinfo=UTC), 2) == [(0, "01:00 CET"), (1, "03:00 CEST"), (2, "04:00 CEST")]


def test_ticks_are_round_in_a_zone_that_is_not():
    assert hourly(datetime(2030, 1, 1, tzinfo=UTC), 2, ZoneInfo("Asia/Kathmandu")) == [(0.25, "06:00"), (1.25, "07:00")]


def test_a_recording_without_a_date_shows_elapsed_time():
    assert Clock().ticks(3000, 7300, most=2) == [(3600, "+1:00:00"), (7200, "+2:00:00")]


@pytest.mark.parametrize(("seconds", "text"), [(4.9, "4 s"), (119, "119 s"), (600, "10 min"), (12000, "3 h 20 min")])
def test_durations_read_as_they_are_said(seconds, text):
    assert duration_text(seconds) == text
