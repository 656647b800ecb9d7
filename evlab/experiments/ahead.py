"""Compiling ahead of need, for a user who is about to explore."""

import os

import evlab
from evlab.engines.compiling import in_another_process
from evlab.fleet.chains.warming import load_kernels, load_local_search, load_quick_plan


def compile_ahead() -> None:
    """The fleet study now, as the first notebook needs it, and the rest in the background."""
    load_kernels()
    in_another_process(solve_each_study)


def solve_each_study() -> None:
    if hasattr(os, "nice"):
        os.nice(19)
    load_quick_plan()
    load_local_search()
    for study in evlab.STUDIES:
        getattr(evlab, study).solve(evlab.standin.nice(2, 4), time_limit=0.1)
