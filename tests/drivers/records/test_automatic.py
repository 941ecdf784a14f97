import os
import time

import pytest

from ledbench.drivers import open_bench
from ledbench.drivers.records import automatic

MIB, DAY_S = 1 << 20, 86400


@pytest.fixture
def folder():
    (folder := automatic.records_folder()).mkdir(parents=True)
    return folder


def stored(folder, number, mib, days=30):
    """A record of this age, named as the first release named them."""
    path = folder / f"20990101-{number:06}-7.jsonl"
    with path.open("ab") as file:
        file.truncate(int(mib * MIB))
    os.utime(path, (time.time() - days * DAY_S,) * 2)
    return path


def start():
    said = []
    (path := automatic.next_record(said.append)).touch()
    return path, said


def test_many_short_runs_push_nothing_out(folder):
    night = stored(folder, 1, 2000)
    new = [start() for _ in range(80)]
    assert set(folder.iterdir()) == {night, *(path for path, _ in new)}
    assert new[-1][0].name.endswith("-n80.jsonl.gz") and not any(said for _, said in new)
    assert automatic.last_record() == new[-1][0]


def test_past_2_gib_the_oldest_go_until_the_rest_fit_and_each_is_named(folder):
    old = [stored(folder, n, mib) for n, mib in enumerate([0.1, 700, 700, 700, 1])]
    (mine := folder / "keep.jsonl").touch()
    said = start()[1]
    assert [path.exists() for path in old] == [False, False, True, True, True] and mine.exists()
    assert len(said) == 2 and old[0].name in said[0] and f"{old[1].name} (700 MiB)" in said[1]


def test_a_record_of_this_week_and_the_newest_large_one_stay_whatever_their_size(folder):
    sizes_and_days = [(900, 6.9), (900, 7.1), (3000, 30), (1, 30)]
    old = [stored(folder, n, *each) for n, each in enumerate(sizes_and_days)]
    start()
    assert [path.exists() for path in old] == [True, False, True, False]


@pytest.mark.skipif(os.name == "nt", reason="Windows deletes no open file anyway")
def test_a_record_that_is_open_stays_however_old(folder):
    with open_bench("sim", record=folder / "20990101-000001-7.jsonl"):
        old = [stored(folder, n, 1500) for n in (1, 2, 3)]
        start()
        assert [path.exists() for path in old] == [True, False, True]
