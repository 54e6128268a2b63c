"""The ``[solve]`` keys of the kinds that are two-stage programs."""

from pydantic import Field

from ...models.stochastic.settings import Cuts, Method, Settings, Tolerance
from .base import Solve

_MAX_REPLICATIONS = 100
_IGNORED_BY = {
    "extensive": ("textbook", "cuts", "tolerance", "replications"),
    "partition": ("textbook", "cuts", "replications"),
    "lshaped": ("textbook", "tolerance", "replications"),
}


class StochasticSolve(Solve):
    """The ``[solve]`` keys of grid and SMPS studies. ``Settings`` describes them."""

    method: Method
    textbook: bool = Settings.textbook
    cuts: Cuts = Settings.cuts
    tolerance: Tolerance = Settings.tolerance
    replications: int = Field(Settings.replications, ge=1, le=_MAX_REPLICATIONS)

    def unused_keys(self, commits: bool = False) -> list[str]:
        """Return a warning for each key that is set, but is not used by the method.

        ``commits`` says that the study plans a unit commitment, which ignores the same keys as the
        method ``partition`` whatever ``method`` is.
        """
        why, keys = f'solve.method is "{self.method}"', _IGNORED_BY.get(self.method, ())
        if commits:
            why, keys = 'network.commitment is "planned"', _IGNORED_BY["partition"]
        return [
            f"solve.{key} has no effect, as {why}"
            for key in keys
            if getattr(self, key) != getattr(Settings, key)
        ]

    def settings(self, seed: int, count: int) -> Settings:
        """Return these keys as the solver's settings. ``count`` is the size of a fixed sample."""
        return Settings(seed=seed, count=count, **self.model_dump(exclude={"time_limit_s"}))
