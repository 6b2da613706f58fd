"""What a user's screens remember from one start to the next."""

from collections.abc import Collection
from typing import TypeVar

from platformdirs import user_config_path
from PySide6.QtCore import QSettings

Choice = TypeVar("Choice")


def _file() -> QSettings:
    return QSettings(str(user_config_path("eegwatch") / "screens-1.ini"), QSettings.Format.IniFormat)


def remember(key: str, value: object) -> None:
    _file().setValue(key, str(value))


def recall_text(key: str, default: str = "") -> str:
    value = _file().value(key)
    return value if isinstance(value, str) else default


def recall(key: str, choices: Collection[Choice], default: Choice) -> Choice:
    """Return the choice last remembered, or the default if the file holds anything else."""
    text = recall_text(key)
    return next((choice for choice in choices if str(choice) == text), default)
