"""PyJobShop on CP-SAT with one worker, as a program: it reads a shop, and prints its value.

It imports nothing of Wattloom, since OR-Tools brings a HiGHS of its own.
"""

import json
import sys
from itertools import pairwise
from typing import Any

from pyjobshop import Model

_WEIGHTS = {
    "makespan": "weight_makespan",
    "twct": "weight_total_flow_time",
    "tardiness": "weight_total_tardiness",
}


def solve(shop: dict[str, Any]) -> float:
    """Return the objective in ticks; infinity if no schedule was found. Building is not timed."""
    model = Model()
    machines = [model.add_machine([tuple(each) for each in breaks]) for breaks in shop["breaks"]]
    crews = [model.add_renewable(size) for size in shop["crews"]]
    for own in shop["jobs"]:
        job, tasks = model.add_job(own["weight"], due_date=own["due"]), []
        for step in own["steps"]:
            task = model.add_task(job, latest_end=shop["ticks"], allow_breaks=step["can_pause"])
            tasks.append(task)
            for machine, ticks, crew in step["modes"]:
                resources = [machines[machine], *crews[crew : crew + 1] * (crew >= 0)]
                model.add_mode(task, resources, ticks, [0, 1][: len(resources)])
        for before, after in pairwise(tasks):
            model.add_end_before_start(before, after)
    model.set_objective(**{_WEIGHTS[shop["objective"]]: 1})
    return float(model.solve(time_limit=shop["seconds"], display=False, num_workers=1).objective)


if __name__ == "__main__":
    print(solve(json.load(sys.stdin)))
