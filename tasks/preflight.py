"""Checks, before any solving, that the store is writable and that the study fits in memory."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
import xarray as xr

from ..data_catalog.intake import InputFile
from ..data_catalog.store.mirror import bucket_behind
from ..data_catalog.store.versions import input_path
from ..models.errors import InputError, WattloomError

_SMALLEST_VERSION_BYTES = 2_000_000  # the free space required besides that for new inputs
_PROBE_BYTES = 65_536  # the size of the trial write to each folder
# For cgroups v2 and v1: the file with a container's memory limit, and the entry of memory.stat
# that counts the memory which cannot be reclaimed.
_CGROUPS = (
    ("/sys/fs/cgroup/memory.max", "anon"),
    ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "total_rss"),
)

# Bytes at a run's peak, measured on `jobshop` and on IEEE 118 and rounded down, so that a study
# which would fit is not refused.
_PER_SERIES_VALUE = 16  # by scenario, series and slot
_PER_PLANNED_SLOT = 28  # by a shop's scenario and slot, in each process that searches
_PER_VERIFIED_SLOT = 50  # by a shop's scenario of verification and slot
_PER_ELEMENT_SLOT = 1200  # by a grid's bus, line or generator, and slot
_PER_EXTENSIVE_ELEMENT_SLOT = 200  # the same, in each scenario of the extensive form


def check_store(store: Path, inputs: Iterable[InputFile] = (), name: str = "") -> None:
    """Raise ``WattloomError`` if no version of that name and these inputs could be written."""
    new = (file for file in inputs if not input_path(store, file.sha256).exists())
    needed = _SMALLEST_VERSION_BYTES + sum(len(file.data) for file in new)
    parts = (store / "drafts", store / "inputs", store / "results", store / "results" / name)
    try:
        store.mkdir(parents=True, exist_ok=True)
        for folder in filter(Path.exists, (store, *parts)):
            with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
                probe.write(bytes(_PROBE_BYTES))
        if (free := shutil.disk_usage(store).free) < needed:
            cause = (
                f"its disk is full, with {free / 1e6:,.1f} MB free of {needed / 1e6:,.1f} needed"
            )
            raise OSError(errno.ENOSPC, cause)
    except OSError as error:
        raise WattloomError(
            f"cannot publish to {store}: {error.strerror}. Nothing was solved; mend the cause, "
            "or give another store"
        ) from error
    if bucket := bucket_behind(store):
        bucket.put("claims/.writable", b"")


def check_memory(study: Any, inputs: xr.Dataset, workers: int = 0) -> None:
    """Raise ``InputError`` if the study clearly would not fit in memory with these workers."""
    cases = [(c.study, c.inputs) for c in inputs["cases"].values] if "cases" in inputs else []
    needs = [need for each in [(study, inputs), *cases] for need in _memory_needs(*each, workers)]
    needed, cause = max(needs, default=(0, ""))
    if needed > (free := free_memory()):
        raise InputError(
            f"the study needs at least {needed / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB "
            f"are free; {cause}"
        )


def free_memory() -> int:
    """Return the bytes still free for this process, by the machine, its cgroup and its rlimit."""
    process = psutil.Process()
    bounds = [psutil.virtual_memory().available + psutil.swap_memory().free]
    for path, statistic in _CGROUPS:
        with suppress(OSError, ValueError, KeyError):
            lines = Path(path).with_name("memory.stat").read_text().splitlines()
            used = dict(line.split() for line in lines)[statistic]
            bounds.append(int(Path(path).read_text()) - int(used))
    if os.name == "posix":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            bounds.append(limit - process.memory_info().vms)
    return max(min(bounds), 0)


def _memory_needs(study: Any, inputs: xr.Dataset, workers: int) -> Iterator[tuple[int, str]]:
    """Yield a low estimate of the bytes for each large part of a run, and advice to reduce them."""
    if study.kind not in ("shop", "grid"):
        return
    # Listed scenarios are given in the input; any others are sampled.
    slots, is_listed = inputs.sizes["slot"], "listed" in inputs.sizes
    count = inputs.sizes["listed"] if is_listed else study.scenarios.count
    values = _PER_SERIES_VALUE * inputs.sizes.get("series", 0)
    fewer = "list fewer scenarios" if is_listed else f"lower scenarios.count from {count:,}"
    if study.kind == "shop":
        planning = count * slots * (values + _PER_PLANNED_SLOT * (1 + workers))
        yield planning, f"{fewer}, or use fewer slots{' or workers' * (workers > 1)}"
        if verified_count := count if is_listed else study.verify.count:
            lower = fewer if is_listed else f"lower verify.count from {verified_count:,}"
            yield (
                verified_count * slots * (values + _PER_VERIFIED_SLOT),
                f"{lower}, or use fewer slots",
            )
        return
    elements = slots * sum(inputs.sizes.get(name, 0) for name in ("bus", "line", "generator"))
    yield elements * _PER_ELEMENT_SLOT, "use fewer slots, or a smaller network"
    if study.solve.method in ("extensive", "lshaped"):
        extensive_bytes = (
            _PER_EXTENSIVE_ELEMENT_SLOT * elements * (study.solve.method == "extensive")
        )
        yield count * (extensive_bytes + values * slots), f'{fewer}, or use solve.method = "ma-sd"'
