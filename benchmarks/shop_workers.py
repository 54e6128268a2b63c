"""The search on two workers against one, and the compiling that the first run does."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from wattloom import api

from .harness import figure, timed
from .shop_pipeline import BILLS, WEEK, write_tables

PRICES = {"tariff": "pge-e20", "peak_so_far_kw": BILLS["energy only"]}
RELEASE = "82b38ff"  # whose compiling is the baseline
ROOT = Path(__file__).parents[1]
FIRST_RUN = """
import sys
from wattloom import api
api.run("jobshop", store=sys.argv[1], overrides={"solve.effort": 0.01})
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        study = WEEK | {"shop": write_tables(Path(folder)), "prices": PRICES}
        one, two = (api.run(study, store=folder, workers=each, force=True) for each in (1, 2))
        one_s, two_s = one.summary["solve_seconds"], two.summary["solve_seconds"]
        is_same = one.open()["start_tick"].equals(two.open()["start_tick"])
    measured = f"{two_s:.1f} s against {one_s:.1f} s: {one_s / two_s:.2f}×; the same: {is_same}"
    figure("two workers against one", measured, "1.6×", is_same and one_s >= 1.6 * two_s)
    with tempfile.TemporaryDirectory() as folder:
        ours_s, released_s = (compiling_s(Path(folder), each) for each in ("HEAD", RELEASE))
    measured = f"{ours_s:.0f} s against {released_s:.0f} s: {ours_s / released_s:.2f}×"
    figure(f"compiling, against {RELEASE}", measured, "1.5×", ours_s <= 1.5 * released_s)


def compiling_s(folder: Path, commit: str) -> float:
    """Return how much longer a commit's first run takes than its second."""
    home = folder / commit
    (home / "wattloom").mkdir(parents=True)
    files = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    subprocess.run(["tar", "-x"], cwd=home / "wattloom", input=files.stdout, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", home], check=True)
    environment = os.environ | {"PYTHONPATH": str(home), "NUMBA_CACHE_DIR": str(home / "kernels")}

    def seconds(store: str) -> float:
        command = [sys.executable, "-c", FIRST_RUN, store]
        return timed(lambda: subprocess.run(command, cwd=home, env=environment, check=True))[1]

    return seconds("first") - seconds("second")


if __name__ == "__main__":
    main()
