import numpy as np
import pytest

from ledbench.drivers.captures.readers.tables.time_steps import common_step


@pytest.mark.parametrize("rate", [50e3, 500e3, 1e6, 1.5e6, 3e6, 4e6, 16e6, 24e6, 500e6])
def test_the_rate_shows_in_times_that_are_rounded_to_nanoseconds(rate):
    samples = np.cumsum(np.random.default_rng(1).integers(1, 2000, 40))
    assert common_step(np.round(samples / rate - 0.004, 9)) == pytest.approx(1 / rate)
