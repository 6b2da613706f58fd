"""The base of all settings."""

import msgspec


class Section(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One table of the settings file.

    Bound a field with `Annotated[float, msgspec.Meta(ge=..., le=...)]`, or raise ValueError in
    `__post_init__`. Loading reports either with the key.
    """
