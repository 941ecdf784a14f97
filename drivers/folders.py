"""Where the tool keeps files of its own."""

from pathlib import Path


def state_folder() -> Path:
    from platformdirs import user_state_path

    return user_state_path("ledbench", appauthor=False)
