"""Small programs for the tests: a newsvendor with a known answer, and random energy systems."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from wattloom.models.lp.program import LINKING, LinearProgram
from wattloom.models.scenarios.sampler import Listed
from wattloom.models.stochastic.program import Agent, Program

INF = np.inf


def lp(cost, matrix, row_lower, row_upper, lower, upper, constant=0.0):
    cost, *bounds = (np.array(a, float) for a in (cost, row_lower, row_upper, lower, upper))
    return LinearProgram(cost, csr_array(np.reshape(matrix, (-1, len(cost)))), *bounds, constant)


@dataclass(frozen=True)
class Uniform:
    shape: tuple
    high: float

    @property
    def mean(self):
        return np.full(self.shape, self.high / 2)

    def draw(self, rng, count):
        return rng.uniform(0, self.high, (count, *self.shape))


def newsvendor(sampler=None, most_short=INF):
    """Buy at 1 now or at 4 later. For demand uniform on 0…100: buy 75, and expect to pay 87.5."""
    one = csr_array([[1.0]])
    shortfall = lp([4], [1.0], [0], [INF], [0], [most_short])
    agent = Agent("vendor", shortfall, one, -one, csr_array((1, 1)), lower_bound=0.0)
    return Program(lp([1], [], [], [], [0], [INF]), (agent,), sampler or Uniform((1,), 100))


def newsvendor_cost(bought):
    return bought + 4 * max(100 - bought, 0) ** 2 / 200


def energy_system(seed=0, scenarios=8, slots=4, agents=3):
    """Agents with wind and a store buy power ahead. The first has no wind, and can profit."""
    rng = np.random.default_rng(seed)
    size = agents * slots
    supply = np.tile(np.eye(slots), agents)
    first_stage = lp(
        rng.uniform(2, 4, size), supply, [-INF] * slots, [7.0 * agents] * slots,
        [0] * size, [12] * size, constant=5.0,
    )  # fmt: skip
    sampler = Uniform((agents, slots), 6)
    if scenarios is not None:
        sampler = Listed(sampler.draw(rng, scenarios), rng.dirichlet(np.full(scenarios, 5.0)))
    members = tuple(_agent(rng, index, slots, size) for index in range(agents))
    return Program(first_stage, members, sampler)


def _agent(rng, index, slots, size):
    """Columns by slot: unmet, unused, generated, curtailed, charged, stored."""
    eye, zero = np.eye(slots), np.zeros((slots, slots))
    balance = [eye, -eye, eye, -eye, -eye, zero]
    store = [zero, zero, zero, zero, -0.9 * eye, eye - np.eye(slots, k=-1)]
    sides = np.concatenate([rng.uniform(5, 9, slots), [1.0], np.zeros(slots - 1)])
    generation_cost = rng.uniform(4, 8) if index else -3.0
    recourse = lp(
        np.repeat([40, 2, generation_cost, 0.5, 0, 0.1], slots), np.block([balance, store]),
        sides, sides, np.repeat([0, 0, 0, 0, -1.5, 0], slots),
        np.repeat([INF, INF, 1, 0, 1.5, 3], slots), constant=1.0,
    )  # fmt: skip
    own = sparse.eye_array(slots, size, k=index * slots, format="csr")
    nothing = csr_array((slots, size))
    wind = own if index else nothing
    return Agent(
        name=f"agent{index}",
        recourse=recourse,
        plan_matrix=sparse.vstack([own, nothing], format="csr"),
        outcome_matrix=sparse.vstack([wind, nothing], format="csr"),
        upper_matrix=sparse.vstack([nothing] * 3 + [wind] + [nothing] * 2, format="csr"),
        weight=float(rng.choice([0.5, 1, 2])),
        lower_bound=min(generation_cost, 0) * slots,
        row_slots=np.concatenate([np.arange(slots), np.full(slots, LINKING)]),
    )
