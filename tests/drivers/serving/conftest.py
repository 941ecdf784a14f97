import sys

import pytest

collect_ignore_glob = ["*"] if sys.platform == "win32" else []


@pytest.fixture
def served():
    from standins.served import Served

    with Served() as served:
        yield served
