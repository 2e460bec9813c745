"""Reads task sets as JSON, each task as [cost, period, priority], and prints the bounds of
the package response-time-analysis, which implements the analyses that are proved in Prosa."""

import json
import sys

from response_time_analysis import fp
from response_time_analysis.model import (
    WCET,
    Deadline,
    FullyPreemptive,
    IdealProcessor,
    Priority,
    Sporadic,
    Task,
    taskset,
)


def bounds(rows: list[list[int]]) -> list[int | None]:
    # The deadline plays no part here. It keeps tasks with equal figures apart.
    tasks = [
        Task(Sporadic(period), FullyPreemptive(WCET(cost)), Deadline(index + 1), Priority(priority))
        for index, (cost, period, priority) in enumerate(rows)
    ]
    return [fp.rta(taskset(*tasks), task, IdealProcessor(), horizon=10**7).response_time_bound for task in tasks]


json.dump([bounds(rows) for rows in json.load(open(sys.argv[1]))], sys.stdout)
