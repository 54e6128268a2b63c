"""Reads a shop's jobs and operations from an instance of a scheduling benchmark."""

import numpy as np

from ....models.errors import InputError
from ....models.messages import listing
from ....models.shop.problem import NONE
from ...intake import Intake
from ...readers.shop_benchmarks import Instance, read_instances
from ...study.shop import Benchmark
from .operations import ONE_FAMILY, Orders, orders_dataset


def read_benchmark(source: Benchmark, slot_minutes: int, can_pause: bool, intake: Intake) -> Orders:
    """Return the orders of one benchmark instance.

    Each unit of time is one slot, and each job has weight 1. A step of no length is left out.
    """
    file = intake.file(source.file, "shop.benchmark")
    instance = _chosen(read_instances(file, intake.warn), source, intake)
    keys, operation = np.unique(np.c_[instance.job, instance.step], axis=0, return_inverse=True)
    takes_time = np.bincount(operation, instance.time) > 0
    (job, step), is_kept = keys[takes_time].T, takes_time[operation]
    count, machines = int(instance.job.max()) + 1, len(np.unique(instance.machine))
    if len(np.unique(job)) < count:
        raise InputError(f"{file.name}: a job of instance {instance.name} takes no time at all")
    size = f"{count} jobs on {machines} machines"
    intake.understood(file.name, layout=instance.layout, instance=instance.name, size=size)
    jobs, modes = np.array([f"J{number + 1}" for number in range(count)]), int(is_kept.sum())
    none = np.empty(0, dtype=np.int64)
    dataset = orders_dataset(
        jobs,
        job_family=np.full(count, ONE_FAMILY),
        job_weight=np.ones(count),
        job_release_tick=np.zeros(count, dtype=np.int64),
        job_due_h=np.full(count, np.nan),
        job_deadline_h=np.full(count, np.nan),
        operation_job=jobs[job],
        operation_step=step + 1,
        operation_wait_ticks=np.zeros_like(job),
        operation_fixed_start_tick=np.full_like(job, NONE),
        operation_place=np.full(len(job), file.name),
        link_operation=none,
        link_job=jobs[none],
        mode_operation=(np.cumsum(takes_time) - 1)[operation[is_kept]],
        mode_machine=np.array([f"M{number + 1}" for number in instance.machine[is_kept]]),
        mode_minutes=instance.time[is_kept] * float(slot_minutes),
        mode_power_kw=np.full(modes, source.power_kw),
        mode_crew=np.full(modes, ""),
        mode_can_pause=np.full(modes, can_pause),
    )
    return Orders(dataset)


def _chosen(instances: list[Instance], source: Benchmark, intake: Intake) -> Instance:
    """Return the instance that the study picks by name or position from 1, or else the first."""
    if source.instance is None:
        if len(instances) > 1:
            intake.warn(
                f"{source.file} holds {len(instances)} instances, and the first is used; "
                "shop.benchmark.instance chooses another"
            )
        return instances[0]
    for position, instance in enumerate(instances, 1):
        if source.instance.lower() in (instance.name.lower(), str(position)):
            return instance
    raise InputError(
        f'shop.benchmark.instance is "{source.instance}", but {source.file} holds '
        f"{listing([instance.name for instance in instances])}"
    )
