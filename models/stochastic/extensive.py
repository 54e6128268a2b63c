"""The reference method: every scenario's recourse in one LP."""

from ..deadline import Deadline
from ..lp import blocks, highs
from ..scenarios.sampler import Listed, Sampler
from ..seeds import stream
from ..statistics import lower_confidence_limit, standard_error
from ..status import Status
from .evaluation import evaluate
from .forms import extensive_form
from .program import Program
from .settings import Settings
from .solution import AgentRecord, Bound, Solution, best_bound
from .start import Start

INTERIOR_POINT_NONZEROS = 300_000
"""From about this size on, HiGHS's interior-point method beats its simplex on grid studies."""


def solve_extensive(
    program: Program, settings: Settings, start: Start, deadline: Deadline
) -> Solution:
    """Solve the extensive form. It is optimal on listed scenarios, and converged on a sample."""
    sample = fixed_sample(program.sampler, settings)
    form = extensive_form(program, sample.values, sample.probabilities)
    large = form.lp.matrix.nnz > INTERIOR_POINT_NONZEROS
    options = highs.INTERIOR_POINT if large else highs.SIMPLEX
    point = blocks.minimise(form.lp, "the extensive form", deadline, options)
    seconds, optimum, plan = deadline.elapsed_s, form.lp.value(point), form.plan(point)

    costs = form.recourse_costs(point)
    if not program.weights.all():  # the LP does not care what an agent of no weight pays
        costs = evaluate(program, plan, sample.values).costs
    status, bound, count = Status.OPTIMAL, Bound(optimum, exact=True), len(costs)
    error = 0.0
    if sample is not program.sampler:
        error = standard_error(costs @ program.weights)
        limit = lower_confidence_limit(optimum, error, count)
        status, bound = Status.CONVERGED, best_bound(start.bound, Bound(limit, exact=False))
    records = tuple(
        AgentRecord(agent.name, float(cost), samples=1 if agent.certain else count)
        for agent, cost in zip(program.agents, sample.probabilities @ costs, strict=True)
    )
    return Solution("extensive", status, plan, optimum, bound, records, seconds, error=error)


def fixed_sample(sampler: Sampler, settings: Settings) -> Listed:
    """The sampler itself if it is a list; else ``settings.count`` draws from it."""
    if isinstance(sampler, Listed):
        return sampler
    return Listed.equally_likely(sampler.draw(stream(settings.seed, "sample"), settings.count))
