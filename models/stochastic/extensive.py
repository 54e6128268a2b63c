"""Solves a two-stage program as its extensive form, which has every scenario in one LP or MILP.

A *plan* is a first-stage decision, an *agent* is one of the separate second stages, and its
*response* is its recourse in a scenario.
"""

from ..deadline import Deadline
from ..lp import blocks, highs
from ..lp.milp import PROVEN, Milp
from ..scenarios.sampler import Listed, Sampler
from ..seeds import stream
from ..statistics import lower_confidence_limit, standard_error
from ..status import Status
from .evaluation import evaluate
from .forms import extensive_form
from .program import Program
from .settings import Settings
from .solution import AgentRecord, Bound, Solution, best_bound, gap_status
from .start import Start

INTERIOR_POINT_NONZEROS = 300_000
"""Above about this many nonzeros, HiGHS's interior-point method beats its simplex on grids."""

PROVEN_NONZEROS = 20_000
"""A MILP with up to this many nonzeros is searched for its optimum, a larger one to tolerance."""


def solve_extensive(
    program: Program, settings: Settings, start: Start, deadline: Deadline
) -> Solution:
    """Solve the extensive form over the listed scenarios, or else over a fixed sample.

    The status is at best ``optimal`` for a list. For a sample it is at best ``converged``, and the
    lower bound is statistical. With integers the search may end with a gap.
    """
    is_certain = all(agent.certain for agent in program.agents)
    sampler = Listed.equally_likely(program.sampler.mean[None]) if is_certain else program.sampler
    sample = fixed_sample(sampler, settings)
    form = extensive_form(program, sample.values, sample.probabilities)
    large = form.lp.matrix.nnz > INTERIOR_POINT_NONZEROS
    options = highs.INTERIOR_POINT if large else highs.SIMPLEX
    relaxed = blocks.minimise(form.lp, "the extensive form", deadline, options)
    gap = PROVEN if form.lp.matrix.nnz <= PROVEN_NONZEROS else settings.relative_gap
    milp = Milp(form.lp, program.integer, "the extensive form")
    # The last argument scales the node limit: 1 at the default tolerance, more at a tighter one.
    found = milp.minimise(relaxed, gap, deadline, Settings().relative_gap / settings.relative_gap)
    seconds, plan = deadline.elapsed_s, form.plan(found.point)
    status, warnings = gap_status(found.gap, found.gap <= PROVEN and sample is sampler, settings)
    if found.gap > gap and deadline.passed:
        status, warnings = Status.TIME_LIMIT, ()

    costs, cost = form.recourse_costs(found.point), found.cost
    # Responses need not be the cheapest for an agent of no weight, or where a gap is left.
    if not program.weights.all() or found.gap > 0:
        evaluation = evaluate(program, plan, sample.values, sample.probabilities)
        costs, cost = evaluation.costs, evaluation.total.mean
    bound, count, error = Bound(found.bound, exact=True), len(costs), 0.0
    if sample is not sampler:
        error = standard_error(costs @ program.weights)
        limit = lower_confidence_limit(found.bound, error, count)
        bound = best_bound(start.bound, Bound(limit, exact=False))
    records = tuple(
        AgentRecord(agent.name, float(own), samples=1 if agent.certain else count)
        for agent, own in zip(program.agents, sample.probabilities @ costs, strict=True)
    )
    return Solution("extensive", status, plan, cost, bound, records, seconds, (), warnings, error)


def fixed_sample(sampler: Sampler, settings: Settings) -> Listed:
    """Return the sampler itself if it is a list, and else ``settings.count`` draws from it."""
    if isinstance(sampler, Listed):
        return sampler
    return Listed.equally_likely(sampler.draw(stream(settings.seed, "sample"), settings.count))
