"""The stages of a sweep, which solves one study for each combination of some keys' values."""

from .stages import build, check, ingest, solve, summary, tables, verify

__all__ = ["build", "check", "ingest", "solve", "summary", "tables", "verify"]
