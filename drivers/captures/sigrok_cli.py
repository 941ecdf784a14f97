"""sigrok-cli as a child process that streams an analyser's samples."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import suppress

from ...profiles.errors import HardwareError, UsageError, quoted
from .readers.stream import Pipe, RawSamples

DEFAULT_RATE = 4e6
_CHANNELS = 8  # with more, most analysers sample more slowly
_ANSWER_S = 20.0  # the first use of an analyser loads its firmware
_SILENCE_S = 3.0
_NOT_FOUND = (
    "Check its cable, and close PulseView. On Linux it needs sigrok's udev rules, and an fx2lafw "
    "needs the package sigrok-firmware-fx2lafw. `sigrok-cli --scan` lists what is there."
)


class SigrokCli:
    """Owns the process. If this one is killed, the child dies of the closed pipe."""

    def __init__(self, driver: str, rate: float | None) -> None:
        """Finds the analyser, and starts nothing yet."""
        if not (program := shutil.which("sigrok-cli")):
            remedy = "Install it, as with `sudo apt install sigrok-cli`, or watch a named pipe."
            raise UsageError("sigrok-cli is not installed", remedy)
        if not driver:
            raise UsageError("sigrok: needs a driver", "Write sigrok:fx2lafw, or sigrok:demo.")
        self._driver, self._rate = driver, rate or DEFAULT_RATE
        self._command = [program, f"--driver={driver}"]
        self._process: subprocess.Popen[bytes] | None = None
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._has_sent = False
        logic = self._logic_channels()
        self._channels = logic[:_CHANNELS]
        self._command += ["--config", f"samplerate={self._rate:.0f}", "--output-format", "binary"]
        self._command += ["--channels", ",".join(self._channels)]
        self._unit = self._sample_bytes() if logic[_CHANNELS:] else 1
        self._reading, self._writing = os.pipe()
        self.pipe = Pipe(self._reading)
        self.pipe.on_silence = self._check_silence

    def capture(self) -> RawSamples:
        """It can be read after `start`."""
        name = f"sigrok:{self._driver}"
        return RawSamples(name, self._chunks(), self._rate, self._channels, self._unit)

    def start(self) -> None:
        # It ends at once unless its input stays open. In its own session, Ctrl+C is ours alone.
        self._process = subprocess.Popen(
            [*self._command, "--continuous"],
            stdin=subprocess.PIPE,
            stdout=self._writing,
            stderr=self._errors,
            start_new_session=True,
        )
        os.close(self._writing)

    def stop(self) -> None:
        """Safe from any thread, and more than once."""
        self.pipe.stopped = True
        self._end_process()

    def _end_process(self) -> None:
        if not (process := self._process) or process.poll() is not None:
            return
        with suppress(OSError, ValueError, subprocess.TimeoutExpired):
            assert process.stdin is not None
            process.stdin.write(b"\n")  # its own way to stop, which leaves the analyser idle
            process.stdin.flush()
            process.wait(0.1)
        process.kill()
        process.wait()

    def _chunks(self) -> Iterator[bytes]:
        for data in self.pipe.chunks():
            self._has_sent = True
            yield data
        if not self.pipe.stopped:
            raise self._failure()

    def _check_silence(self, seconds: float) -> None:
        if seconds > (_SILENCE_S if self._has_sent else _ANSWER_S):
            raise self._failure()

    def _failure(self) -> HardwareError:
        self._end_process()
        self._errors.seek(0)
        said = _last_words(self._errors.read(1 << 16))
        if not self._has_sent:
            remedy = "Close any other program that uses it, and try a --rate that it has."
            return HardwareError(f"the {self._driver} analyser did not start{said}", remedy)
        remedy = (
            "If it was unplugged, plug it in again. If not, the USB port could not keep up: use a "
            "lower --rate, or a port with no hub."
        )
        return HardwareError(f"the {self._driver} analyser stopped sending{said}", remedy)

    def _logic_channels(self) -> tuple[str, ...]:
        done = self._run("--scan")
        if re.search(rb"Driver .* not found", done.stderr):
            cause = f"sigrok has no driver {quoted(self._driver)}"
            raise UsageError(cause, "`sigrok-cli -L` lists them; most cheap analysers are fx2lafw.")
        devices = re.findall(r"with \d+ channels?: (.*)", done.stdout.decode(errors="replace"))
        if not devices:
            cause = f"no {self._driver} analyser was found{_last_words(done.stderr)}"
            raise HardwareError(cause, _NOT_FOUND)
        if devices[1:]:
            remedy = f"Name one as `sigrok-cli --scan` does, as in sigrok:{self._driver}:conn=1.5."
            raise UsageError(f"there are {len(devices)} {self._driver} analysers", remedy)
        if not (logic := tuple(n for n in devices[0].split() if not re.fullmatch(r"A\d+", n))):
            raise UsageError(f"the {self._driver} device has no logic channel", "Use an analyser.")
        return logic

    def _sample_bytes(self) -> int:
        """Some drivers send every channel's bit, whichever are asked for. Only a trial shows."""
        samples = max(1000, round(self._rate / 50))
        done = self._run("--samples", str(samples))
        if (unit := round(len(done.stdout) / samples)) not in (1, 2, 4, 8):
            cause = f"the {self._driver} analyser did not start{_last_words(done.stderr)}"
            raise HardwareError(cause, "Close any other program that uses it, and check --rate.")
        return unit

    def _run(self, *options: str) -> subprocess.CompletedProcess[bytes]:
        command = [*self._command, *options]
        try:
            return subprocess.run(
                command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_ANSWER_S
            )
        except subprocess.TimeoutExpired:
            raise HardwareError("sigrok-cli does not answer", _NOT_FOUND) from None
        except OSError as error:
            raise UsageError(
                f"cannot run sigrok-cli: {error.strerror}", "Install it again."
            ) from None


def _last_words(errors: bytes) -> str:
    lines = errors.decode(errors="replace").strip().splitlines()
    return f" (sigrok-cli: {lines[-1].strip().rstrip('.')[:200]})" if lines else ""
