"""What runs on a bench, in words for the top line."""

from ...drivers.account.night_summary import background_in_words
from ...drivers.chips.snapshot import BenchSnapshot, ChipSnapshot
from ...drivers.text.printable import printable
from ...drivers.text.units import counted


def running_in_words(bench: BenchSnapshot, now: float, *, in_full: bool) -> list[str]:
    """A phrase for the scripts in the background, and one for the patterns, tests and `verify`."""
    phrases: list[str] = []
    if runs := bench.background:
        more = f" and {len(runs) - 1} more" * (len(runs) > 1)
        phrases.append(background_in_words(runs[0], now, brief=not in_full) + more)
    work = [(kind, f"{c.setup.name} {words}") for c in bench.chips for kind, words in _work(c)]
    if work:
        kinds = [kind for kind, _ in work]
        counts = (k if k == "verify" else counted(kinds.count(k), k) for k in dict.fromkeys(kinds))
        phrases.append(f"running {', '.join((words for _, words in work) if in_full else counts)}")
    return [printable(phrase) for phrase in phrases]


def _work(chip: ChipSnapshot) -> list[tuple[str, str]]:
    """Each thing that runs on a chip: its kind, and the words that its command begins with."""
    activity = chip.activity
    work = [("verify", "verify")] * activity.verifying
    for test in activity.tests.values():
        work.append(("test", f"fadetest {test.target}" if test.banks else "flashtest"))
    work += (("pattern", f"{p.shape} {p.output or p.bank}") for p in activity.patterns.values())
    return list(dict.fromkeys(work))  # a colour group's pattern is there for each of its banks
