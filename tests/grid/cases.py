"""Small cases and studies, written for the tests and run through the stages in memory."""

from pathlib import Path

from wattloom.data_catalog.intake import InputFile, Intake
from wattloom.data_catalog.readers.matpower.read import read_case
from wattloom.data_catalog.study.load import load_study
from wattloom.models.executor import SERIAL
from wattloom.tasks.stages import stages_of

PENALTIES = {
    "unmet_per_mwh": 1000,
    "unused_per_mwh": 20,
    "curtailed_per_mwh": 5,
    "redispatch_per_mwh": 3,
}


def bus(number, demand=0, area=1, kind=1, shunt=0):
    return [number, kind, demand, 0, shunt, 0, area, 1, 0, 230, 1, 1.1, 0.9]


def generator(at, capacity, status=1, least=0):
    return [at, 0, 0, 0, 0, 1, 100, status, capacity, least]


def linear(per_mwh):
    return [2, 0, 0, 3, 0, per_mwh, 0]


def branch(start, end, x=0.1, rating=0, tap=0, shift=0, status=1, angle=360):
    return [start, end, 0, x, 0, rating, 0, 0, tap, shift, status, -angle, angle]


def dc_line(start, end, low, high, loss=0):
    return [start, end, 1, 0, 0, 0, 0, 1, 1, low, high, 0, 0, 0, 0, 0, loss]


def case_text(buses, generators, costs, branches, dc_lines=()):
    tables = {"bus": buses, "gen": generators, "gencost": costs, "branch": branches}
    text = "function mpc = small\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    for name, rows in (tables | ({"dcline": dc_lines} if dc_lines else {})).items():
        body = "".join("\t" + "\t".join(map(str, row)) + ";\n" for row in rows)
        text += f"mpc.{name} = [\n{body}];\n"
    return text


def triangle(**last_branch):
    """Cheap power at bus 1, dear power at bus 2, and 90 MW of demand at bus 3."""
    return case_text(
        [bus(1), bus(2), bus(3, 90)],
        [generator(1, 200), generator(2, 200)],
        [linear(10), linear(30)],
        [branch(1, 2), branch(2, 3), branch(1, 3, **last_branch)],
    )


def read(text):
    intake = Intake(Path(), Path())
    return read_case(InputFile("case.m", text.encode()), intake), intake.warnings


def grid_keys(slots=1, **tables):
    keys = {
        "kind": "grid",
        "name": "small",
        "horizon": {"slots": slots},
        "penalties": PENALTIES,
        "solve": {"method": "extensive"},
    }
    return keys | tables | {"network": {"case": "case.m"} | tables.get("network", {})}


def ingested(source, files, overrides=None):
    study, folder = load_study(source, overrides)
    stored = {name: text.encode() for name, text in files.items()}
    return study, stages_of(study.kind).ingest(study, Intake(folder, Path("unused"), stored))


def warnings_of(source, files):
    study, folder = load_study(source)
    intake = Intake(folder, Path("unused"), {name: text.encode() for name, text in files.items()})
    stages_of(study.kind).ingest(study, intake)
    return intake.warnings


def site_keys(slots=1, **tables):
    """A study with no network."""
    return grid_keys(slots, **tables) | {"network": tables.get("network", {})}


def cost(result):
    return float(result["verified_cost"])


def result_of(source, files, overrides=None):
    """The result of a study, which the checker must pass."""
    study, inputs = ingested(source, files, overrides)
    stages = stages_of(study.kind)
    problem = stages.build(study, inputs)
    result = stages.verify(study, inputs, problem, stages.solve(study, problem, SERIAL), SERIAL)
    assert stages.check(result) == []
    return result


def run_grid(case, outcomes=None, slots=1, **tables):
    """``outcomes`` is the text of the scenario file."""
    if outcomes is None:
        return result_of(grid_keys(slots, **tables), {"case.m": case})
    keys = grid_keys(slots, scenarios={"file": "s.csv"}, **tables)
    return result_of(keys, {"case.m": case, "s.csv": outcomes})
