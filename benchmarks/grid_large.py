"""A day on a 2,000-bus case: against its hours one by one, under a time limit, and on SIGTERM.

The baseline hands each hour's LP of the same model to HiGHS from cold, and counts HiGHS alone.
"""

import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from wattloom.api import run
from wattloom.models.grid.program import compile_grid
from wattloom.models.lp import highs
from wattloom.models.lp.program import LinearProgram
from wattloom.models.stochastic.forms import extensive_form

from .grid_instances import PENALTIES, SHAPE, grid_problem
from .harness import figure, timed

CASE = "pglib:case2000_goc"
LIMIT_S = 20
STORAGE = {"kind": "storage", "bus": 1, "max_mw": 50, "capacity_mwh": 200}


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _against_its_hours(Path(folder))
        _linked_day(Path(folder))


def _day(shape: list[float]) -> dict[str, Any]:
    return {
        "kind": "grid",
        "name": "large",
        "horizon": {"slots": len(shape)},
        "network": {"case": CASE},
        "load": {"shape": shape},
        "penalties": PENALTIES,
    }


def _against_its_hours(store: Path) -> None:
    version, whole_s = timed(lambda: run(_day(SHAPE.tolist()), store=store))
    hours_s = cost = 0.0
    grid = grid_problem(_day(SHAPE.tolist()))
    program = compile_grid(grid).program
    lp = extensive_form(program, program.sampler.mean[None], program.weights).lp
    for slot in range(len(SHAPE)):
        own = slice(slot, None, len(SHAPE))
        bounds = (lp.row_lower[own], lp.row_upper[own], lp.lower[own], lp.upper[own])
        hour = LinearProgram(lp.cost[own], lp.matrix[own][:, own], *bounds)
        began_s = time.perf_counter()
        cost += hour.value(highs.minimise(hour, "an hour"))
        hours_s += time.perf_counter() - began_s
    ours, seconds = version.summary["verified_cost"], version.summary["solve_seconds"]
    figure("its cost", f"{ours:,.0f}", f"{cost:,.0f}", abs(ours / cost - 1) < 1e-6)
    for name, spent_s in (("solving the day", seconds), ("from the case to the report", whole_s)):
        measured = f"{spent_s:.1f} s against {hours_s:.1f} s: {spent_s / hours_s:.2f}×"
        figure(name, measured, "1.5×", spent_s <= 1.5 * hours_s)


def _linked_day(folder: Path) -> None:
    """Ramps and a battery link the hours, so that one solve is long."""
    ramps = [{"name": f"g{n}", "ramp_mw_per_h": 5} for n in range(1, 200)]
    study = _day(SHAPE.tolist()) | {"flexible": [STORAGE], "generator": ramps}
    summary = run(study | {"solve": {"time_limit_s": LIMIT_S}}, store=folder).summary
    seconds = summary["solve_seconds"]
    measured = f"{seconds:.1f} s; {summary['status']}"
    figure(f"a limit of {LIMIT_S} s", measured, f"{1.1 * LIMIT_S:.0f} s", seconds <= 1.1 * LIMIT_S)

    (folder / "study.toml").write_text("".join(f"{k} = {_inline(v)}\n" for k, v in study.items()))
    command = [sys.executable, "-m", "wattloom.cli", "run", "study.toml"]
    for where in (["--in-process"], ["--workers", "1"]):
        with subprocess.Popen(
            command + where, cwd=folder, stderr=subprocess.PIPE, text=True
        ) as child:
            assert child.stderr is not None
            next(line for line in child.stderr if line.startswith("Solving"))
            time.sleep(6)
            child.send_signal(signal.SIGTERM)
            status, seconds = timed(child.wait)
        figure(
            f"SIGTERM, {' '.join(where)}", f"{seconds:.1f} s; exit {status}", "5 s", seconds <= 5
        )


def _inline(value: Any) -> str:
    """Return a value in TOML."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_inline(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return json.dumps(value)


if __name__ == "__main__":
    main()
