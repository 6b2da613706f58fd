"""Sizes beyond any real use. Past them input is refused before anything is allocated."""

from streams.errors import InputError

MOST_CHANNELS = 512
RATE_RANGE_HZ = (64.0, 20_000.0)
LONGEST_STUDY_S = 60 * 86_400.0


def check_shape(name: str, channels: int, rate_hz: float) -> None:
    if channels > MOST_CHANNELS:
        raise InputError(
            f"'{name}' has {channels} channels and the limit is {MOST_CHANNELS}. Send or export fewer channels."
        )
    if not RATE_RANGE_HZ[0] <= rate_hz <= RATE_RANGE_HZ[1]:
        raise InputError(
            f"'{name}' is sampled at {rate_hz:g} Hz, and eegwatch reads EEG sampled at "
            f"{RATE_RANGE_HZ[0]:g} to {RATE_RANGE_HZ[1]:g} Hz. Choose a source with a rate in that range."
        )
