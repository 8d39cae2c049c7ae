"""Named records, and the scheduler that interleaves walks over them."""

from typing import NamedTuple

import numpy as np
import pytest

from indexes.jit import Record, kernel, stack_records
from indexes.lanes import LANES, interleave

pytestmark = pytest.mark.bounds


class Job(Record):
    value: int
    steps: int


class Lane(Job):
    owner: int


class Collatz(NamedTuple):
    jobs: np.ndarray
    factor: int

    @kernel
    def has_task(self, task):
        return task < len(self.jobs)

    @kernel
    def begin(self, lane, task):
        lane.owner, lane.value, lane.steps = task, self.jobs[task].value, 0
        return lane.value > 1

    @kernel
    def advance(self, lanes):
        for lane in lanes:
            lane.value = self.factor * lane.value + 1 if lane.value & 1 else lane.value >> 1
            lane.steps += 1

    @kernel
    def goes_on(self, lane):
        self.jobs[lane.owner].steps = lane.steps
        return lane.value > 1


@kernel
def run(walk):
    return interleave(walk, stack_records(Lane, LANES))


@kernel
def run_from_second(jobs):
    return run(Collatz(jobs[1:], 3))


def collatz(value):
    return 0 if value <= 1 else 1 + collatz(3 * value + 1 if value & 1 else value >> 1)


@pytest.mark.parametrize("count", [0, 1, 3, LANES, 200])
def test_every_task_is_walked_to_its_end(count):
    expected = [collatz(value) for value in range(count)]
    for walk in [lambda jobs: run(Collatz(jobs, 3)), run_from_second][: 1 + bool(count)]:
        jobs = Job.array(count)
        jobs["value"] = np.arange(count)
        assert walk(jobs) == sum(expected)
        assert jobs["steps"].tolist() == expected


def test_a_record_holds_words_alone():
    with pytest.raises(TypeError, match="must be int64"):
        run_from_second(np.zeros(3, [("value", "i4"), ("steps", "i8")]))
