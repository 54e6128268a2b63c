"""The manual is true: its examples run, its keys are the code's, and its links resolve.

A page's blocks run in order, in an empty folder. A block marked ``file=PATH`` is saved there. One
marked ``not-run`` starts a server, downloads, installs or takes long, so it is only parsed.
One marked ``from=PATH`` quotes that source file.
Commands stay in this process, and the studies ``plant`` and ``grid`` are made smaller.
"""

import ast
import inspect
import re
import shlex
import tomllib
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import get_args

import pytest
import typer
from pydantic import BaseModel, TypeAdapter

from wattloom import api
from wattloom.cli.main import app
from wattloom.data_catalog.catalog.sources import list_sources
from wattloom.data_catalog.study.load import KINDS
from wattloom.data_catalog.study.series import Series
from wattloom.data_catalog.study.tables import TableFile
from wattloom.deployments.definitions import Deployment, load_deployments

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", *sorted(f"docs/{page.name}" for page in ROOT.glob("docs/*.md"))]
FENCED = re.compile(r"^```(.*?)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
OTHER_PROGRAMS = {"export", "pip", "prefect", "ssh"}
SMALL = ["--set", "solve.effort=0.03", "--set", "verify.count=4"]
COARSE = ["--set", "horizon.slot_minutes=360", "--set", "verify.count=20"]
COMMAND = typer.main.get_command(app)


@dataclass
class Block:
    language: str
    mark: str
    text: str


def read(page):
    return (ROOT / page).read_text(encoding="utf-8")


def prose(page):
    return FENCED.sub("", read(page))


def blocks(page):
    return [Block(*info.partition(" ")[::2], text) for info, text in FENCED.findall(read(page))]


def commands(block):
    lines = block.text.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def section(page, title):
    """The text under a heading, with its subsections."""
    level = re.search(rf"^(#+) {re.escape(title)}$", prose(page), re.MULTILINE)
    return re.split(rf"^#{{1,{len(level[1])}}} ", prose(page)[level.end() :], flags=re.MULTILINE)[0]


def rows(text, first_header):
    """The cells of every table that starts with this header."""
    tables = re.findall(rf"^\| {first_header} \|.*\n.*\n((?:\|.*\n)+)", text, re.MULTILINE)
    lines = "".join(tables).splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def quoted(text):
    return re.findall(r"`([^`]+)`", text)


# Examples


@pytest.fixture(scope="module")
def series_cache(tmp_path_factory):
    return tmp_path_factory.mktemp("series")


@pytest.fixture
def empty_folder(tmp_path, monkeypatch, series_cache):
    """Pages share only the reading of the bundled series, which is most of their cost."""
    (tmp_path / "wattloom-store/catalog").mkdir(parents=True)
    (tmp_path / "wattloom-store/catalog/series").symlink_to(series_cache)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    monkeypatch.setenv("NREL_API_EMAIL", "you@example.org")


def save(block):
    path = Path(block.mark.removeprefix("file="))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(block.text, encoding="utf-8")
    if path.name == "deployments.toml":
        assert load_deployments(path)
    elif block.language == "toml":
        found = api.validate(path)
        assert found.ok, found


def run(block):
    if block.language == "python":
        exec(block.text, {})
        return
    assert block.language == "sh", f"mark this block with file=PATH or not-run:\n{block.text}"
    for program, *arguments in commands(block):
        assert program == "wattloom", f"mark this block not-run:\n{block.text}"
        options = parse_wattloom(arguments)
        assert arguments[0] != "experiment" or not options["name"], "mark an experiment not-run"
        arguments += ["--in-process"] if "in_process" in options else []
        arguments += SMALL if options.get("study", "").startswith("plant") else []
        arguments += COARSE if options.get("study") == "grid" else []
        assert not COMMAND.main(arguments, standalone_mode=False), arguments


def parse(block):
    if block.language == "python":
        for node in ast.walk(ast.parse(block.text)):
            if isinstance(node, ast.Call) and ast.unparse(node.func).startswith("api."):
                keywords = dict.fromkeys(keyword.arg for keyword in node.keywords)
                inspect.signature(getattr(api, node.func.attr)).bind(*node.args, **keywords)
        return
    for program, *arguments in commands(block):
        if program == "wattloom":
            parse_wattloom(arguments)
        elif program == "dask":
            command = import_module(f"distributed.cli.dask_{arguments[0]}").main
            command.make_context(program, arguments[1:])
        elif program == "make":
            assert f"\n{arguments[0]}:" in read("Makefile")
        elif arguments[:1] == ["-m"]:
            assert import_module(arguments[1])
        else:
            assert program in OTHER_PROGRAMS


def parse_wattloom(arguments):
    """Raises on an unknown command or option, a missing one, or a value of the wrong type."""
    command = COMMAND
    while hasattr(command, "commands"):
        command, arguments = command.commands[arguments[0]], arguments[1:]
    return command.make_context(command.name, arguments).params


@pytest.mark.parametrize("page", PAGES)
def test_examples_run(page, empty_folder):
    for block in blocks(page):
        if block.mark.startswith("file="):
            save(block)
        elif block.mark.startswith("from="):
            source = read(block.mark.removeprefix("from="))
            assert " ".join(block.text.split()) in " ".join(source.split())
        elif block.mark == "not-run":
            parse(block)
        elif block.language != "text":
            run(block)
    for path in re.findall(r"`(wattloom-store/[^`]+)`", prose(page)):
        assert Path(path).exists()
    for name in {path.parent.name for path in Path().glob("wattloom-store/results/*/v*")}:
        assert_is_described(api.versions(name)[-1])


def assert_is_described(version):
    described, kind = prose("docs/results.md"), version.manifest["kind"]
    summarised = {key for row in rows(described, "key") for key in quoted(row[0])}
    assert set(version.summary) <= summarised
    assert set(version.manifest["outputs"]) <= set(quoted(described))
    for name, of_kind, holds in rows(described, "file"):
        if of_kind == kind and (columns := re.match(r"`(\w+, [^`]+)`", holds)):
            path, is_conditional = version.path / quoted(name)[0], "`: under " in holds
            if path.exists() or not is_conditional:
                assert path.read_text(encoding="utf-8-sig").startswith(columns[1].replace(" ", ""))


# Keys


def alternatives(annotation):
    inner = get_args(annotation)
    return [leaf for each in inner for leaf in alternatives(each)] if inner else [annotation]


def fields_of(model, prefix=""):
    """Each dotted key that takes a value. Tables and time series have sections of their own."""
    fields = {}
    for name, field in model.model_fields.items():
        forms = [form for form in alternatives(field.annotation) if form not in (type(None), ...)]
        tables = [
            form
            for form in forms
            if inspect.isclass(form) and issubclass(form, BaseModel)
            if form not in (Series, TableFile)
        ]
        for table in tables:
            fields |= fields_of(table, f"{prefix}{name}.")
        if len(tables) < len(forms):
            fields[prefix + name] = field
    return fields


def documented_models():
    """Each model, with the page and the sections that the manual says hold its keys."""
    sections = {quoted(row[0])[0]: row[2] for row in rows(prose("docs/studies.md"), "`kind`")}
    for kind in KINDS:
        module = import_module(f"wattloom.data_catalog.study.{kind}")
        model = getattr(module, f"{kind.title()}Study")
        yield model, "docs/studies.md", re.findall(r"\[(.+?)\]", sections[kind])
    yield TableFile, "docs/studies.md", ["Any table", "Leaving out columns"]
    yield Series, "docs/studies.md", ["Any table", "Any time series"]
    yield Deployment, "docs/deployments.md", ["Deployment keys"]


@pytest.mark.parametrize(("model", "page", "titles"), list(documented_models()))
def test_keys_and_their_defaults_are_those_of_the_code(model, page, titles):
    table = [row for title in titles for row in rows(section(page, title), "key")]
    fields = fields_of(model)
    assert sorted(key for row in table for key in quoted(row[0])) == sorted(fields)
    for keys, default, _ in table:
        for key in quoted(keys):
            field = fields[key]
            if (model, key) != (Series, "file"):  # a source may stand in its place
                assert field.is_required() == (default == "required"), key
            if default.startswith("`"):
                value = tomllib.loads(f"value = {default.strip('`')}")["value"]
                assert TypeAdapter(field.annotation).validate_python(value) == field.default, key


# Names and links


def command_names(group, prefix="wattloom"):
    for name, command in getattr(group, "commands", {}).items():
        yield f"{prefix} {name}"
        yield from command_names(command, f"{prefix} {name}")


def test_every_command_is_shown():
    manual = "".join(map(read, PAGES))
    assert [name for name in command_names(COMMAND) if name not in manual] == []


def test_every_bundled_source_is_credited(tmp_path):
    credited = [name for row in rows(prose("docs/data.md"), "source") for name in quoted(row[0])]
    assert sorted(credited) == sorted(source.name for source in list_sources(tmp_path))


def test_the_api_is_shown_with_its_arguments():
    page = prose("docs/api.md")
    calls = [quoted(row[0])[0].rstrip(")").split("(") for row in rows(page, "function")]
    classes = [quoted(row[0])[0] for row in rows(page, "class")]
    assert sorted([*dict(calls), *classes]) == sorted(api.__all__)
    for name, arguments in calls:
        taken = inspect.signature(getattr(api, name)).parameters
        assert re.findall(r"\w+", arguments) == list(taken)


def anchors(page):
    titles = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES)
def test_links_resolve(page):
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', prose(page)):
        name, _, anchor = link.partition("#")
        target = (ROOT / page).parent / name if name else ROOT / page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    assert [page for page in PAGES[1:] if f"]({page})" not in read("README.md")] == []
