"""Giving `verify by-eye` its chip, and the program that is to answer."""

from contextlib import suppress

from ..commands.checks import Verify
from ..errors import HardwareError, UsageError
from ..verify.plan import planned_checks
from ..verify.questions import EyeSteps
from ..verify.results import Verification
from .controller import BenchController
from .task import Task


def run_by_eye(bench: BenchController, task: Task, command: Verify) -> EyeSteps[None]:
    from ..verify.eye_checks import verify_by_eye
    from ..verify.eye_tester import EyeTester
    from ..verify.procedure import require_passed

    if not task.options.get("attended"):
        cause = "`verify by-eye` asks questions, and this program cannot answer them"
        raise UsageError(cause, "Use `ledbench verify --by-eye`, or the app.")
    driver = bench.driver(command.chip)
    bench.connection.require()
    with bench.questions.about(command.chip):
        with suppress(HardwareError):  # the checks report a chip that is silent
            bench.ready(command.chip)
        plan = planned_checks(driver.setup, by_eye=True)
        result = Verification(driver.setup, "", bench.parser.simulated, plan, by_eye=True)
        task.verifications.append(result)
        yield from verify_by_eye(EyeTester(driver, result, bench.questions, task.by))
    if command.must_pass:
        require_passed(result)
    task.result = [*result.checks]
