"""The base of every structure that is read from TOML."""

import msgspec


class TomlTable(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A TOML table. A misspelt key is an error, so that no limit is ever ignored."""
