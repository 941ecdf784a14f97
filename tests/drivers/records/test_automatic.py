import os
from datetime import datetime

import pytest

from ledbench.drivers.records import automatic

MIB = 1 << 20


@pytest.fixture
def folder():
    (folder := automatic.records_folder()).mkdir(parents=True)
    return folder


def stored(folder, day, size=0):
    """A record from this day of 2099, named as the first release named them."""
    path, when = folder / f"20990101-{day:06}-7.jsonl", datetime(2099, 1, 1).timestamp() + day
    with path.open("wb") as file:
        file.truncate(size)
    os.utime(path, (when, when))
    return path


def start():
    said = []
    (path := automatic.next_record(said.append)).touch()
    return path, said


def test_the_newest_50_and_other_files_are_kept(folder):
    old = [stored(folder, day) for day in range(60)]
    (folder / "keep.jsonl").touch()
    new, said = start()
    assert set(folder.iterdir()) == {*old[11:], new, folder / "keep.jsonl"} and not said


def test_a_clock_that_is_behind_prunes_none_of_the_newest(folder):
    old = [stored(folder, day) for day in range(50)]
    new = [start()[0] for _ in range(12)]
    assert set(folder.iterdir()) == {*old[12:], *new}


def test_one_large_record_prunes_nothing(folder):
    old = [stored(folder, 1, MIB), stored(folder, 2, 900 * MIB), stored(folder, 3, MIB)]
    assert start()[1] == [] and all(path.exists() for path in old)


def test_the_size_limit_takes_the_oldest_large_record_and_says_so(folder):
    sizes = [MIB, 300 * MIB, 100 * MIB, MIB, 300 * MIB]
    old = [stored(folder, day, size) for day, size in enumerate(sizes)]
    (said,) = start()[1]
    assert [path.exists() for path in old] == [True, False, True, True, True]
    assert f"{old[1].name} (300 MiB)" in said


def test_a_record_that_is_still_being_written_is_kept(folder):
    old = [stored(folder, day) for day in range(55)]
    os.utime(old[0], (old[-1].stat().st_mtime + 1,) * 2)
    start()
    assert old[0].exists() and not old[1].exists()
