"""All settings. Each section is defined beside the code that uses it."""

from typing import Annotated, Literal

from msgspec import Meta

from monitor.alarms.settings import AlarmSettings
from monitor.background.settings import BackgroundSettings
from monitor.live.settings import ServiceSettings
from monitor.spikes.settings import SpikeSettings
from monitor.stage import Profile
from monitor.trends.settings import TrendSettings
from streams.layout import InputSettings
from streams.mqtt.settings import BrokerSettings
from streams.section import Section


class Settings(Section, frozen=True):
    """The settings file. Everything in it is optional."""

    version: Literal[1] = 1
    profile: Profile = "overnight"
    age_years: Annotated[float, Meta(ge=0, le=125)] | None = None
    input: InputSettings = InputSettings()
    spikes: SpikeSettings = SpikeSettings()
    background: BackgroundSettings = BackgroundSettings()
    trends: TrendSettings = TrendSettings()
    alarms: AlarmSettings = AlarmSettings()
    service: ServiceSettings = ServiceSettings()
    broker: BrokerSettings = BrokerSettings()
