"""The one error that users are meant to see."""


class InputError(Exception):
    """Unusable input. The text names the cause and the remedy, and the command exits with status 2."""
