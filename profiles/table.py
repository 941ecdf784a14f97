"""The base of every structure that is read from TOML."""

import msgspec

KeyPath = tuple[str | int, ...]  # the keys and list indexes that lead to a value in a file


class TomlTable(msgspec.Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """A TOML table. A misspelt key is an error, so that no limit is ever ignored."""
