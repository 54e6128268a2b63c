"""The end of every page: how the inputs were read, whose data they are, and what made the run."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from ..data_catalog.study.overrides import dotted_keys
from .parts import Listing

_CREDIT_FACTS = ("publisher", "licence")
_PGLIB = (
    "Power Grid Library (PGLib-OPF), by the IEEE PES Task Force on Benchmarks for Validation of "
    "Emerging Power System Algorithms; CC BY 4.0."
)


def readings(manifest: Mapping[str, Any]) -> dict[str, dict[str, str]]:
    """Return how each input was interpreted, by its name, without its publisher and licence."""
    found = {
        name: {
            fact.replace("_", " "): text
            for fact, text in facts.items()
            if text and fact not in _CREDIT_FACTS
        }
        for name, facts in manifest["readings"].items()
    }
    return {name: facts for name, facts in found.items() if facts}


def data_credits(manifest: Mapping[str, Any]) -> list[str]:
    """Return a line for each publisher and licence, with the sources that it covers."""
    sources: dict[str, dict[str, None]] = {}
    for name, facts in manifest["readings"].items():
        if credit := "; ".join(facts[fact] for fact in _CREDIT_FACTS if facts.get(fact)):
            sources.setdefault(credit, {})[name.partition("/")[0]] = None
    lines = [f"{', '.join(names)}: {credit}." for credit, names in sources.items()]
    if any("pglib" in name.lower() for name in manifest["inputs"]):
        lines.append(f"Network: {_PGLIB}")
    return lines


def run_facts(manifest: Mapping[str, Any]) -> dict[str, str]:
    """Return when and how the run was made, as text by label, less what the manifest lacks."""
    summary, flow_run = manifest["summary"], manifest.get("flow_run") or {}
    seconds = summary.get("solve_seconds")
    facts = {
        "made": f"{manifest['created'][:16].replace('T', ' ')} UTC",
        "method": summary.get("method"),
        "status": summary.get("status"),
        "solved in": None if seconds is None else f"{seconds:,.1f} s",
        "seed": str(manifest["seed"]),
        "flow run": flow_run.get("name"),
    }
    return {name: text for name, text in facts.items() if text}


def records(manifest: Mapping[str, Any]) -> list[Listing]:
    """Return the tables needed to repeat the run: its keys, its inputs and its software."""
    tables = (
        ("The study, with its defaults", ("Key", "Value"), _keys(manifest["study"])),
        ("Checksums of the inputs", ("Input", "SHA-256"), manifest["inputs"].items()),
        ("Software", ("Package", "Version"), manifest["packages"].items()),
    )
    listings = [
        Listing(title, header, list(rows), text_columns=2, folded=True)
        for title, header, rows in tables
    ]
    return [listing for listing in listings if listing.rows]


def _keys(study: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in dotted_keys(study):
        yield key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
