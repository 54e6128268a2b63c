"""The stages of a two-stage stochastic LP in SMPS files, as ``tasks.stages.Stages`` has them."""

from ...models.smps_checker import check
from ..two_stage import summary
from .stages import build, ingest, solve, tables, verify

__all__ = ["build", "check", "ingest", "solve", "summary", "tables", "verify"]
