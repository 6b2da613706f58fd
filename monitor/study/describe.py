"""The message that opens a study."""

from datetime import UTC, datetime
from typing import Literal

from monitor.settings import Settings
from monitor.settings_file import settings_table
from streams.layout import Layout
from streams.messages.codec import utc_text
from streams.messages.study import StudyInfo
from streams.version import VERSION

_NO_DATE = datetime(1985, 1, 1, tzinfo=UTC)  # what EDF+ writes for an unknown date


def describe(
    layout: Layout, settings: Settings, start: datetime | None, origin: Literal["live", "replay", "file"]
) -> StudyInfo:
    return StudyInfo(
        time_s=0.0,
        start_utc=utc_text(start or _NO_DATE),
        start_known=start is not None,
        rate_hz=layout.rate_hz,
        electrodes=layout.head.electrodes,
        pairs=layout.head.pairs,
        age_years=settings.age_years,
        profile=settings.profile,
        origin=origin,
        version=VERSION,
        settings=settings_table(settings),
    )
