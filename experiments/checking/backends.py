"""What a backend must pass before it is timed. A workload alone may never reach it."""

from collections.abc import Callable

import numpy as np

from experiments.measuring import steps
from indexes.backends.contract import check_backend
from indexes.backends.protocol import Backend
from indexes.bwt.runs import Runs
from twolevel.errors import TwoLevelError

_CONTROL_STRINGS = 64
_CONTROL_LENGTH = 8


def require_contract(build: Callable[[Runs], Backend]) -> None:
    try:
        check_backend(build)
    except (AssertionError, TypeError) as error:
        raise TwoLevelError(f"it fails check_backend: {error}") from None


def require_positive_control(backend: Backend, runs: Runs) -> None:
    """The very structure that is timed must count strings that are known to occur."""
    random = np.random.default_rng(0)
    strings = steps.occurring_strings(runs, _CONTROL_STRINGS, _CONTROL_LENGTH, random)
    found, expected = steps.count_rows(backend, runs, strings), steps.plain_counts(runs, strings)
    if wrong := np.count_nonzero(found != expected):
        raise TwoLevelError(f"it miscounts {wrong} of {len(strings)} strings that occur in its BWT")
