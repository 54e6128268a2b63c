"""Runs the quadratic programming solver PIQP, here or in a child process that can be killed.

PIQP has no way to cancel a solve, and holds the interpreter's lock, so that no thread can handle a
signal meanwhile. Run as a script, this file is the child: it reads pickled problems and writes
pickled solutions until its input closes. It imports nothing of Wattloom's.
"""

import atexit
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from functools import cache
from typing import Any

import piqp


def solve(settings: dict[str, float], arrays: tuple[Any, ...]) -> dict[str, Any]:
    """Solve in this process. ``arrays`` are the arguments of PIQP's ``setup``."""
    solver = piqp.SparseSolver()
    for name, value in settings.items():
        setattr(solver.settings, name, value)
    solver.setup(*arrays)
    is_solved, found = solver.solve() == piqp.PIQP_SOLVED, solver.result
    return {
        "is_solved": is_solved,
        **{name: getattr(found, name).copy() for name in ("x", "y", "z_l", "z_u")},
        **{name: getattr(found.info, name) for name in ("primal_obj", "dual_obj", "primal_res")},
    }


def solve_apart(settings: dict[str, float], arrays: tuple[Any, ...]) -> dict[str, Any] | None:
    """Solve in the child process, which is kept for the next call. Return None if it has died."""
    process = _started(os.getpid())
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        pickle.dump((settings, arrays), process.stdin)
        process.stdin.flush()
        return dict(pickle.load(process.stdout))
    except BaseException as error:
        _started.cache_clear()
        _end(process)
        if isinstance(error, BrokenPipeError | EOFError | pickle.UnpicklingError):
            return None
        raise


@cache
def _started(parent: int) -> "subprocess.Popen[bytes]":
    """Return the child of the process whose id is ``parent``, so that a fork starts its own."""
    process = subprocess.Popen(
        [sys.executable, "-P", __file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
    )
    atexit.register(_end, process)
    return process


def _end(process: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError), process:
        process.kill()


if __name__ == "__main__":
    with suppress(EOFError):
        while True:
            pickle.dump(solve(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
            sys.stdout.flush()
