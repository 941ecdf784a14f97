from pathlib import Path

import pytest


@pytest.fixture
def side(cli):
    """Makes a file of the kind that its name ends in, from a script."""

    def make(name, script, *options):
        if name.endswith(".txt"):
            Path(name).write_text(script.replace("; ", "\n"))
        else:
            option = "--vcd" if name.endswith(".vcd") else "--record"
            assert cli("run", "-c", script, option, name, "--allow=bad-code", *options).status == 0
        return name

    return make


@pytest.fixture
def diff(cli, side):
    def compare(a, b, *options, kinds=("txt", "txt")):
        return cli("diff", side(f"a.{kinds[0]}", a), side(f"b.{kinds[1]}", b), "--json", *options)

    return compare
