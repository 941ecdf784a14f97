"""Where the tool keeps files of its own.

Hosts can share a home folder, and its locks too, but not their hardware or their sockets. A file
about either is therefore named `NAME@HOST.SUFFIX`. One that names no host counts on every host.
"""

import re
from pathlib import Path

_LONGEST_HOST = 48  # so that a socket's name stays within the system's limit


def state_folder() -> Path:
    from platformdirs import user_state_path

    return user_state_path("ledbench", appauthor=False)


def with_host(path: Path) -> Path:
    """This path, with this host's name in its file name."""
    return path.with_stem(f"{path.stem}@{_host()}")


def names_another_host(path: Path) -> bool:
    return path.stem.partition("@")[2] not in ("", _host())


def last_stored(path: Path) -> Path:
    """The newer of this host's file and the one that names no host. It may not exist."""
    found = [each for each in (with_host(path), path) if each.exists()]
    return max(found, key=lambda each: each.stat().st_mtime_ns, default=path)


def _host() -> str:
    import socket  # slow to import, and a simulated run names no host

    return re.sub(r"[^A-Za-z0-9-]", "_", socket.gethostname())[:_LONGEST_HOST]
