"""`save`, `load` and `diff`."""

from collections.abc import Mapping
from concurrent.futures import Future
from pathlib import Path
from typing import NamedTuple, Protocol

from ..chips.meaning import register_meaning
from ..commands.registers import Diff, Load, Save
from ..control.context import Steps
from ..control.driver import Driver
from ..errors import Refused, UsageError
from ..events import Difference
from ..files.paths import file_error
from ..files.reading import read_text
from ..files.writing import replacing
from ..records.recognise import is_record
from ..text.units import counted, hex_byte
from .state_file import parse_state, state_text

_FIRST_LOOK_S, _SLOWEST_LOOK_S = 0.001, 0.1  # for an attached program's answer


class RemoteFiles(Protocol):
    """Asks an attached program to use its own `StateFiles`. Neither call waits."""

    def read(self, path: Path) -> Future[str]: ...

    def write(self, path: Path, text: str, *, replace: bool) -> Future[str]: ...


class HeldFiles(NamedTuple):
    """The saved states that a script took along, in place of a program that has gone."""

    texts: Mapping[str, str]  # by path

    def read(self, path: Path) -> Future[str]:
        if str(path) not in self.texts:
            raise UsageError(f"{path} did not come with its script", "Leave the script again.")
        (answer := Future[str]()).set_result(self.texts[str(path)])
        return answer

    def write(self, path: Path, text: str, *, replace: bool) -> Future[str]:
        raise UsageError(f"{path} cannot be written from the background", "Use `run --attach`.")


class StateFiles:
    """Reads and writes saved states. In a dry run the writes stay in memory."""

    def __init__(self) -> None:
        self._pretended: dict[Path, str] | None = None

    def pretend(self) -> None:
        self._pretended = {}

    def read(self, path: Path) -> str:
        if self._pretended and path.absolute() in self._pretended:
            return self._pretended[path.absolute()]
        _need_plain_file(path)
        return read_text(path)

    def write(self, path: Path, text: str, *, replace: bool) -> None:
        _need_plain_file(path)
        if is_record(path):
            raise UsageError(f"{path} is a record, and is never replaced", "Choose another name.")
        try:
            if not replace and (path.exists() or path.absolute() in (self._pretended or ())):
                raise UsageError(f"{path} exists", "Choose another name, or add `force`.")
            if self._pretended is None:
                with replacing(path) as file:
                    file.write(text)
            else:
                path.parent.stat()
                self._pretended[path.absolute()] = text
        except OSError as error:
            raise file_error(path, error, "write") from None


def _need_plain_file(path: Path) -> None:
    # A pipe could hold up the hardware thread for good.
    try:
        special = path.exists() and not path.is_file()
    except OSError as error:
        raise file_error(path, error, "use") from None
    if special:
        raise UsageError(
            f"{path} is not an ordinary file", "Name a file, and not a folder, a pipe or a device."
        )


def run_state_command(
    driver: Driver, command: Save | Load | Diff, files: StateFiles
) -> list[Difference] | None:
    driver.port.context.finish_flash_within(1.0)  # a disk can be slow
    if not isinstance(command, Save):
        return _use_state(driver, command, files.read(command.path))
    files.write(command.path, _text_to_save(driver), replace=command.force)
    driver.port.note("saved", f"saved to {command.path}")
    return None


def remote_state_command(
    driver: Driver, command: Save | Load | Diff, files: RemoteFiles
) -> Steps[list[Difference] | None]:
    """The same for an attached program, while the bench gets on with other work."""
    if isinstance(command, Save):
        answer = files.write(command.path, _text_to_save(driver), replace=command.force)
    else:
        answer = files.read(command.path)
    wait_s = _FIRST_LOOK_S
    while not answer.done():
        yield driver.port.now() + wait_s
        wait_s = min(2 * wait_s, _SLOWEST_LOOK_S)
    text = answer.result()
    if not isinstance(command, Save):
        return _use_state(driver, command, text)
    driver.port.note("saved", f"saved to {command.path}")
    return None


def _text_to_save(driver: Driver) -> str:
    if not driver.port.model.known():
        raise Refused(
            f"{driver.setup.name}: no register is known, so there is nothing to save",
            "Reset the chip or write to it first.",
        )
    return state_text(driver.port.model)


def _use_state(driver: Driver, command: Load | Diff, text: str) -> list[Difference] | None:
    port, name = driver.port, driver.setup.name
    saved = parse_state(text, str(command.path), driver.profile)
    if isinstance(command, Load):
        driver.require_confirmed()
        driver.restore(port.model.known() | saved)
        driver.note_chosen(saved)
        port.note("loaded", f"loaded {command.path}")
        return None
    theirs = port.model.copy()
    theirs.registers.update(saved)
    differences: list[Difference] = []
    for register, value in sorted(saved.items()):
        if (ours := port.model.registers[register]) != value:
            now = (
                "unknown"
                if ours is None
                else f"{hex_byte(ours)} ({register_meaning(port.model, register)})"
            )
            then = f"{hex_byte(value)} ({register_meaning(theirs, register)})"
            message = f"{hex_byte(register)} is {now}; the file has {then}"
            differences.append(Difference(port.now(), name, register, ours, value, message))
            port.context.emit(differences[-1])
    port.note("compared", f"{counted(len(differences), 'difference')} from {command.path}")
    return differences
