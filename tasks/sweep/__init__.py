"""The stages of a sweep, which solves one study for each combination of some keys' values."""

from .outputs import check, summary, tables
from .stages import build, ingest, solve, verify

__all__ = ["build", "check", "ingest", "solve", "summary", "tables", "verify"]
