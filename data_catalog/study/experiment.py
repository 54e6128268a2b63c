"""The keys of a bundled experiment, and the question that each experiment answers.

Wang (2020) is the dissertation whose models and methods Wattloom implements.
"""

from typing import Any, Literal

from pydantic import Field, field_validator

from ...models.errors import InputError
from ...models.messages import hint
from .base import Study
from .validation import plain_key

Size = Literal["quick", "full"]

QUESTIONS = {
    "decomposition-methods": (
        "Does a subproblem, or a cut, per agent give a better plan? Wang (2020), Tables 2.2–2.4"
    ),
    "network-models": "What does leaving out lines, or their limits, hide? Wang (2020), Table 2.5",
    "flexible-demand": (
        "What is flexible demand worth, and how does it respond? "
        "Wang (2020), Table 2.6 and Figures 2.5–2.7"
    ),
    "flow-shop-fronts": (
        "What do haste and setups cost? Wang (2020), Table 3.2 and Figures 3.5–3.6"
    ),
    "sun-or-wind": "At equal energy, does sun or wind save more? Wang (2020), Figures 3.7–3.10",
    "job-shop-methods": "How near do the heuristics come to the MILP? Wang (2020), Tables 4.3–4.5",
    "price-schemes": (
        "How does a shop plan under flat, time-of-use and real-time prices? Open in Wang (2020)"
    ),
    "shifts": "What do more shifts and a longer horizon save? Open in Wang (2020)",
    "grid-backtest": "On real days, does the grid's stochastic plan beat the forecast's?",
    "shop-backtest": "On real days, does the shop's stochastic plan beat the forecast's?",
    "grid-backtest-rts": (
        "On real days, does a stochastic commitment beat the forecast's with a tuned reserve?"
    ),
}


class ExperimentStudy(Study):
    """A bundled experiment. The ``quick`` size only shows that it runs."""

    kind: Literal["experiment"]
    seed: int = Field(1, ge=0)
    experiment: str
    size: Size = "full"

    @field_validator("experiment")
    @classmethod
    def _is_bundled(cls, name: str) -> str:
        if (plain := _spelled(name)) in QUESTIONS:
            return plain
        raise ValueError(_advice(name))


def experiment_keys(name: str, size: str) -> dict[str, Any]:
    """Return the study that runs an experiment. Quick results get a name of their own."""
    if (plain := _spelled(name)) not in QUESTIONS:
        raise InputError(f'there is no experiment "{name}"; {_advice(name)}')
    ending = "-quick" if plain_key(size) == "quick" else ""
    return {"kind": "experiment", "name": plain + ending, "experiment": plain, "size": size}


def _spelled(name: str) -> str:
    """Return a name as experiments are spelled: in lower case, with hyphens."""
    return plain_key(name).replace("_", "-")


def _advice(name: str) -> str:
    return hint(_spelled(name), QUESTIONS, otherwise=f"choose from {', '.join(QUESTIONS)}")
