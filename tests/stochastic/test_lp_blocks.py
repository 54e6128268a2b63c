"""An LP whose parts share no row is solved part by part, and a long solve can be interrupted."""

import signal
import threading
import time
from dataclasses import replace

import highspy
import numpy as np
import pytest
from scipy import sparse

from wattloom.models.lp import blocks, highs
from wattloom.models.lp.program import LinearProgram


def covering(seed, hours, size=60):
    """Hours with one matrix, beside a column that is in no row, and an empty row."""
    rng = np.random.default_rng(seed)
    parts = [rng.uniform(0.1, 1, (size, size))] * hours + [np.zeros((1, 1))]
    matrix = sparse.csr_array(sparse.block_diag(parts).toarray())
    count = hours * size + 1
    needs = np.append(rng.uniform(1, 2, count - 1), 0)
    unlimited = np.full(count, np.inf)
    return LinearProgram(
        rng.uniform(1, 2, count), matrix, needs, unlimited, np.full(count, 0.001), unlimited, 3.0
    )


def test_hours_apart_give_what_they_give_together():
    lp = covering(0, hours=3)
    solver = blocks.BlockSolver(lp, "it")
    assert len(solver._blocks) == 4
    assert solver.solve().cost == pytest.approx(lp.value(highs.minimise(lp, "it")))

    rows, needs = np.array([5, 70, 130]), lp.row_lower.copy()
    needs[rows] = 9
    solver.restart(solver.basis())
    solver.bound_rows(rows, needs[rows], lp.row_upper[rows])
    found, whole = solver.solve(), highs.load(replace(lp, row_lower=needs))
    highs.run(whole, "it")
    assert found.cost == pytest.approx(lp.value(found.values))
    assert found.row_duals == pytest.approx(np.array(whole.getSolution().row_dual), abs=1e-7)


@pytest.mark.skipif(threading.current_thread() is not threading.main_thread(), reason="signals")
def test_a_signal_cancels_a_long_solve():
    solver, main = highs.load(covering(0, hours=1, size=700)), threading.get_ident()
    sent = []

    def send_once(_):
        if not sent:
            sent.append(signal.pthread_kill(main, signal.SIGINT))
            time.sleep(0.3)

    solver.cbSimplexInterrupt += send_once
    with pytest.raises(KeyboardInterrupt):
        highs.run(solver, "it")
    assert solver.getModelStatus() == highspy.HighsModelStatus.kInterrupt
