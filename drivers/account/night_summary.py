"""A night in words: its verdict first, and then its tests and its episodes.

The report, its page, `serve --verdicts` and the app all show these.
"""

from collections.abc import Collection, Iterable, Iterator
from typing import Literal, NamedTuple

from msgspec.structs import replace

from ..chips.snapshot import BackgroundRun
from ..events import Episode, TestEnd
from ..text.printable import printable
from ..text.units import counted, elapsed
from .describe import describe
from .episodes import telling
from .night import NightReport, Running, Script
from .verdict import UNCERTAIN, Finding, against, is_excusable

Tone = Literal["pass", "fail", "unsure", "plain"]
_DAY_AND_TIME = "%a %Y-%m-%d %H:%M:%S"
_ENDS = {"done": "ran to its end", "failed": "FAILED", "refused": "FAILED"}


class Item(NamedTuple):
    """One line of a summary."""

    t: float
    clock: str
    chip: str
    text: str
    tone: Tone


class Section(NamedTuple):
    title: str
    items: list[Item]
    more: str = ""  # what was left out, in words


class NightSummary:
    """Judges a night by the rule of status 0, and puts it in words."""

    def __init__(self, night: NightReport, allowed: Collection[str] = ()) -> None:
        self.night = night
        self.findings = against(night.findings, allowed)
        self.passed = night.has_verdict and not self.findings
        self.tone: Tone = "pass" if self.passed else "fail" if self.findings else "unsure"
        self._form = "%H:%M:%S" if night.end - night.start < 86400 else "%a %H:%M:%S"

    @property
    def verdict(self) -> str:
        night, sentences = self.night, list[str]()
        if self.passed:
            sentences.append(f"Passed, with {self._seen_through()} seen to the end.")
        if self.findings:
            sentences.append(f"Not passed: {self._against()}.")
        if not night.has_verdict:
            of_what = " on the rest" * bool(self.findings) + " yet" * (
                self._goes_on and not night.cut_short
            )
            sentences.append(f"There is no verdict{of_what}, since {self._why_none()}.")
        return printable(f"{'SIMULATED: ' * night.simulated}{' '.join(sentences)}")

    @property
    def times(self) -> str:
        night = self.night
        start, end = (night.clock.text(t, _DAY_AND_TIME) for t in (night.start, night.end))
        end = end.split()[-1] if start[:14] == end[:14] else end
        lasted = elapsed(night.end - night.start)
        zone = f" ({when:UTC%z})" if (when := night.clock.at(night.end)) else ""
        return (
            f"From {start} to {end}{zone}, {lasted}{'' if night.is_over else ', and still open'}."
        )

    @property
    def remarks(self) -> list[str]:
        """What was allowed or could be, and what the record cannot show."""
        remarks = list(self.night.remarks)
        if excused := {each.code for each in against(self.night.findings)} - {
            each.code for each in self.findings
        }:
            remarks.append(f"Allowed, and not counted: {', '.join(sorted(excused))}.")
        if self.findings and all(map(is_excusable, self.findings)):
            codes = dict.fromkeys(f"--allow {each.code}" for each in self.findings)
            remarks.append(f"If that was expected, use {' '.join(codes)}.")
        return [printable(remark) for remark in remarks]

    def sections(self, most: int) -> list[Section]:
        """The sections that have anything, with at most this many lines in each."""
        night, shown = self.night, self.episodes(most)
        left_out = len(night.episodes) + night.more_episodes - len(shown)
        more = f"{left_out} more: these are the first, the last and the longest" * bool(left_out)
        sections = [
            _section("Tests", [*self._tests()], most, night.unlisted),
            _section("Still running" if self._goes_on else "Never ended", [*self._running()], most),
            _section("Failed, stopped or missing", [*self._failures()], most),
            Section("Episodes", [self.episode(each) for each in shown], more),
        ]
        return [section for section in sections if section.items]

    def episodes(self, most: int) -> list[Episode]:
        return telling(self.night.episodes, most)

    def episode(self, episode: Episode) -> Item:
        length = f"for {elapsed(episode.seconds)}" if episode.seconds >= 0.001 else "briefly"
        length += " and not seen to end" * episode.lasting
        lead = f"{length}, {episode.count:,} times" if episode.count > 1 else length
        text = f"{lead}: {episode.message.rstrip('.')} [{episode.code}]"
        counts = any(each.code == episode.code for each in self.findings)
        return self._item(episode.t, episode.chip, text, "fail" if counts else "unsure")

    @property
    def _goes_on(self) -> bool:
        return not self.night.is_over

    def _item(self, t: float, chip: str | None, text: str, tone: Tone) -> Item:
        clock = self.night.clock.text(t, self._form)
        return Item(t, clock, printable(chip or ""), printable(text), tone)

    def _tests(self) -> Iterator[Item]:
        yield from map(self._test, self.night.tests)
        yield from map(self._script, self.night.scripts)
        for note in self.night.verifications:
            failed = any(each.command_id == note.command_id for each in self.findings)
            text = note.message.replace("SIMULATED: ", "")
            yield self._item(note.t, note.chip, text, "fail" if failed else "plain")

    def _test(self, test: TestEnd) -> Item:
        # The verdict has the word SIMULATED, and an episode or a failure has the first problem.
        text = describe(replace(test, simulated=False, first_problem_s=None)).meaning
        text += ", which saw all of it" * (test.basis == "measured" and not test.unjudged)
        tone: Tone = "unsure" if test.verdict == "stopped" else test.verdict
        return self._item(test.t - test.seconds, test.chip, text, tone)

    def _script(self, script: Script) -> Item:
        command, result = script.command, script.outcome.result
        lasted = elapsed(script.outcome.t - command.t)
        text = f"`{command.text}` {_ENDS.get(result, 'was stopped')} after {lasted}"
        return self._item(command.t, None, text, "pass" if result == "done" else "fail")

    def _running(self) -> Iterable[Item]:
        def item(each: Running) -> Item:
            command = each.command
            text = f"`{command.text}`{', which has no end' * command.endless}"
            text += f"; the meter has taken {counted(each.readings, 'reading')}" * bool(
                each.readings
            )
            return self._item(command.t, None, text, "plain" if command.endless else "unsure")

        return map(item, self.night.running)

    def _failures(self) -> Iterator[Item]:
        """What is in no episode and no test's line: work that was not done, and what is missing."""
        told = {test.command_id for test in self.night.tests if test.verdict == "fail"}
        told |= {script.command.id for script in self.night.scripts}
        for each in against(self.night.findings):
            if each.command_id not in told if each.answer else each.code == UNCERTAIN:
                yield self._item(each.t, each.chip, _in_words(each), "fail")

    def _seen_through(self) -> str:
        night = self.night
        scripts = sum(each.outcome.result != "stopped" for each in night.scripts)
        parts = (night.seen_through - scripts, "test"), (scripts, "script")
        return " and ".join(counted(*part) for part in parts if part[0])

    def _against(self) -> str:
        night, codes = self.night, {each.code for each in self.findings}
        failed = sum(test.verdict == "fail" for test in night.tests)
        episodes = sum(each.code in codes for each in night.episodes) + night.more_episodes
        counts = [(failed, "failed test"), (episodes, "episode")]
        parts = [" and ".join(counted(*each) for each in counts if each[0])]
        parts += [item.text for item in self._failures()][:1]
        return "; ".join(filter(None, parts)) or _in_words(self.findings[0])

    def _why_none(self) -> str:
        night = self.night
        if night.unfinished:
            state = "is still running" if self._goes_on else "never ended"
            return f"`{night.unfinished[0].text}` {state}"
        if night.cut_short:
            return f"`{night.cut_short[0]}` was stopped"
        return "no test or background script has run to its end in this time"


def background_in_words(run: BackgroundRun, now: float, *, brief: bool = False) -> str:
    """How far scripts in the background have come, by the time that their dry run took."""
    name = run.name if len(run.name) <= 20 or not brief else f"{run.name[:19]}…"
    lead = f"{name} in the background"
    if (share := run.share(now)) is None:
        return f"{lead}, {elapsed(round(now - run.began))} so far"
    left = f", ~{elapsed(round((run.expected_s or 0.0) * (1 - share)))} left"
    return f"{lead}, ~{int(100 * share)}%{'' if brief else left}"


def _in_words(finding: Finding) -> str:
    times = f", {finding.count:,} times" * (finding.count > 1)
    return f"{finding.message.rstrip('.')}{times} [{finding.code}]"


def _section(title: str, items: list[Item], most: int, unlisted: int = 0) -> Section:
    """Where there are too many items, it keeps those that did not pass, and then the latest."""
    ranked = sorted(
        items, key=lambda item: (item.tone == "pass", item.t * (-1 if item.tone == "pass" else 1))
    )
    shown, rest = sorted(ranked[:most]), ranked[most:]
    left_out, passed = len(rest) + unlisted, all(item.tone == "pass" for item in rest)
    more = f"{left_out} more{', which passed' * (passed and not unlisted)}" * bool(left_out)
    return Section(title, shown, more)
