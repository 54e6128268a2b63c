"""The stages of a re-plan, which dispatches a published schedule's batteries anew from now on.

The shop's schedule stays as it is. The batteries are planned on the mean of the newest forecast and
prices, from their measured levels and the metered demand peaks. Whatever has not been measured is
taken to be as planned.
"""

from ...models.shop.checker.results import check_replan as check
from .inputs import ingest
from .stages import build, solve, summary, tables, verify

__all__ = ["build", "check", "ingest", "solve", "summary", "tables", "verify"]
