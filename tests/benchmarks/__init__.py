"""Benchmarks. From the tests folder: python -m benchmarks.NAME"""

import compileall

import ledbench.drivers
import ledbench.profiles
import ledbench.tui

# As an install does; a checkout may otherwise be compiled at every start.
for package in (ledbench.drivers, ledbench.profiles, ledbench.tui):
    compileall.compile_dir(package.__path__[0], quiet=2)
