"""sigrok-cli as a child process that streams an analyser's samples."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress

from ..errors import HardwareError, UsageError, quoted
from .readers.stream import RAW_CHANNELS, Pipe, RawSamples

DEFAULT_RATE = 4e6
_CHANNELS = 8  # with more, most analysers sample more slowly
_ANSWER_S = 20.0  # the first use of an analyser loads its firmware
_SILENCE_S = 3.0
_LISTING = b"The following devices"
_NOT_FOUND = (
    "Check its cable, and close PulseView. On Linux it needs sigrok's udev rules, and an fx2lafw "
    "needs the package sigrok-firmware-fx2lafw. `sigrok-cli --scan` lists what is there."
)


class SigrokCli:
    """Streams an analyser's samples through sigrok-cli, which ends when its pipe is closed."""

    def __init__(self, driver: str, rate: float | None) -> None:
        """Find the analyser. Nothing is captured until `start`."""
        if not (program := shutil.which("sigrok-cli")):
            remedy = "Install it, as with `sudo apt install sigrok-cli`, or watch a named pipe."
            raise UsageError("sigrok-cli is not installed", remedy)
        if not driver:
            raise UsageError("sigrok: needs a driver", "Write sigrok:fx2lafw, or sigrok:demo.")
        self._driver, self._rate = driver, rate or DEFAULT_RATE
        self._command = [program, "-d", driver]
        self._process: subprocess.Popen[bytes] | None = None
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._has_sent = False
        logic = self._logic_channels()
        self._channels = logic[:_CHANNELS]
        self._command += ["-c", f"samplerate={self._rate:.0f}", "-O", "binary"]
        self._command += ["-C", ",".join(self._channels)]
        self._unit = self._sample_bytes() if logic[_CHANNELS:] else 1
        self._reading, self._writing = os.pipe()
        self.pipe = Pipe(self._reading)
        self.pipe.on_silence = self._check_silence

    def capture(self) -> RawSamples:
        """The analyser's samples as a capture, which can be read after `start`."""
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
        """Stop the stream and end the process. Any thread may call it, and more than once."""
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
        listed, errors = self._run(
            lambda said: not said.startswith(_LISTING[: len(said)]), "--scan"
        )
        if listed and not listed.startswith(_LISTING):
            return RAW_CHANNELS  # a wrapper or another version; the capture itself will show
        if re.search(rb"Driver .* not found", errors):
            cause = f"sigrok has no driver {quoted(self._driver)}"
            raise UsageError(cause, "`sigrok-cli -L` lists them; most cheap analysers are fx2lafw.")
        devices = re.findall(r"with \d+ channels?: (.*)", listed.decode(errors="replace"))
        if not devices:
            cause = f"no {self._driver} analyser was found{_last_words(errors)}"
            raise HardwareError(cause, _NOT_FOUND)
        if devices[1:]:
            remedy = f"Name one as `sigrok-cli --scan` does, as in sigrok:{self._driver}:conn=1.5."
            raise UsageError(f"there are {len(devices)} {self._driver} analysers", remedy)
        if not (logic := tuple(n for n in devices[0].split() if not re.fullmatch(r"A\d+", n))):
            remedy = "Choose a logic analyser from `sigrok-cli --scan`."
            raise UsageError(f"the {self._driver} device has no logic channel", remedy)
        return logic

    def _sample_bytes(self) -> int:
        """Find a sample's size by a trial, since some drivers send channels not asked for."""
        samples = max(1000, round(self._rate / 50))
        data, errors = self._run(lambda data: len(data) > 9 * samples, "--samples", str(samples))
        if (unit := round(len(data) / samples)) not in (1, 2, 4, 8):
            cause = f"the {self._driver} analyser did not start{_last_words(errors)}"
            raise HardwareError(cause, "Close any other program that uses it, and check --rate.")
        return unit

    def _run(self, is_enough: Callable[[bytes], bool], *options: str) -> tuple[bytes, bytes]:
        """Run sigrok-cli for its output and errors. `is_enough` stops a run that never ends."""
        try:
            with tempfile.TemporaryFile() as errors:
                with subprocess.Popen(
                    [*self._command, *options],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.PIPE,
                    stderr=errors,
                ) as process:
                    output = _output_of(process, is_enough)
                errors.seek(0)
                return output, errors.read(1 << 16)
        except OSError as error:
            cause = f"cannot run sigrok-cli: {error.strerror}"
            raise UsageError(cause, "Install it again.") from None


def _output_of(process: "subprocess.Popen[bytes]", is_enough: Callable[[bytes], bool]) -> bytes:
    def check_silence(seconds: float) -> None:
        if seconds > _ANSWER_S:
            raise HardwareError("sigrok-cli does not answer", _NOT_FOUND)

    assert process.stdout is not None
    pipe, output = Pipe(process.stdout.fileno()), b""
    pipe.on_silence = check_silence
    try:
        for data in pipe.chunks():
            if is_enough(output := output + data):
                return output
        if pipe.interrupted:
            raise KeyboardInterrupt
        with suppress(subprocess.TimeoutExpired):
            process.wait(1)  # so that it can finish its error message
        return output
    finally:
        process.kill()


def _last_words(errors: bytes) -> str:
    lines = errors.decode(errors="replace").strip().splitlines()
    return f" (sigrok-cli: {lines[-1].strip().rstrip('.')[:200]})" if lines else ""
