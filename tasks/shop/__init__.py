"""The stages of a shop study, as ``tasks.stages.Stages`` defines them."""

from ...data_catalog.inputs.shop.read import read_shop as ingest
from ...models.shop.checker.results import check_front as check
from .outputs import summary, tables
from .planning import build, solve
from .result import verify

__all__ = ["build", "check", "ingest", "solve", "summary", "tables", "verify"]
