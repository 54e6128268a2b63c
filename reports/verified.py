"""The wording that every result with a verified cost shares."""

from dataclasses import dataclass

import xarray as xr

from .wording import count

CVAR_NOTE = "the mean of the dearest 5% of outcomes (CVaR)"


@dataclass(frozen=True, eq=False)
class Verified:
    """A result whose cost was evaluated after solving: over all scenarios, or on a fresh sample."""

    result: xr.Dataset

    @property
    def is_sampled(self) -> bool:
        return bool(self.result.attrs["verification"] == "sampled")

    @property
    def is_uncertain(self) -> bool:
        return self.result.sizes["scenario"] > 1

    @property
    def why_exact(self) -> str:
        """The reason that the cost has no interval, in words."""
        scenarios = count(self.result.sizes["scenario"], "scenario")
        return f"the exact mean of {scenarios}" if self.is_uncertain else "nothing is uncertain"
