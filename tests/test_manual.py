"""The manual's programs run, its links lead somewhere, and its reference is complete."""

import dataclasses
import inspect
import re
import shutil
import sys
from contextlib import chdir

import pytest
import reference
import run_notebooks
import typer
from markdown_it import MarkdownIt

import transitopt as to
from support import ROOT, shared
from support.manual import PAGES, blocks_of, run_command, run_page
from transitopt.cli import build_app
from transitopt.datasets.downloads import CACHE, catalogue

PUBLIC = reference.public_names()
PLANNERS = ROOT / "docs/planners.md"
WITH_PROGRAMS = [page for page in PAGES if {"python", "sh"} & {*dict(blocks_of(page))}]


def relative(path):
    return path.relative_to(ROOT).as_posix()


@pytest.fixture(scope="session")
def planners_folder(tmp_path_factory):
    """The sample files, and the city, result and plan that the other pages go on from."""
    folder = tmp_path_factory.mktemp("manual") / "planners"
    shutil.copytree(ROOT / "examples/sample", folder)
    with chdir(folder):
        for command in [text for kind, text in blocks_of(PLANNERS) if kind == "sh"][:3]:
            run_command(command)
    return folder


@pytest.mark.parametrize("page", WITH_PROGRAMS, ids=relative)
def test_the_programs_of_a_page_run(page, request, tmp_path, monkeypatch):
    text = page.read_text("utf-8")
    goes_on = re.search(r"the\s+planners'\s+path\]", text)
    start = request.getfixturevalue("planners_folder") if goes_on else ROOT / "examples/sample"
    shutil.copytree(start, tmp_path / "reader")
    monkeypatch.chdir(tmp_path / "reader")
    monkeypatch.setattr("sys.path", [*sys.path])
    if "solve porto-alegre" in text:
        monkeypatch.setenv(CACHE, str(tmp_path / "cache"))
        shutil.copytree(shared("data/cities/porto_alegre"), catalogue()["porto-alegre"].folder)
        catalogue()["porto-alegre"].folder.chmod(0o755)
    assert run_page(page) > 0


@pytest.mark.parametrize("path", run_notebooks.NOTEBOOKS, ids=relative)
def test_a_notebook_runs_and_draws_without_warnings(path):
    outputs = [out for cell in run_notebooks.run(path).cells for out in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert not any("Warning" in output.get("text", "") for output in outputs)


def anchors_of(page):
    """The anchors that GitHub and the site give to a page's headings."""
    tokens = MarkdownIt().parse(page.read_text("utf-8"))
    headings = [
        tokens[k + 1].content for k, token in enumerate(tokens) if token.type == "heading_open"
    ]
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=relative)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for target in re.findall(r"\]\((?!https://)([^)\s]+)\)", page.read_text("utf-8")):
        name, _, anchor = target.partition("#")
        linked = page.parent / name if name else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors_of(linked), target


def test_the_reference_lists_all_that_the_package_exports():
    modules = (to, to.parts, to.problems, to.solvers, reference.resolve("transitopt.cities"))
    exported = {
        f"{module.__name__}.{name}"
        for module in modules
        for name in module.__all__
        if not inspect.ismodule(getattr(module, name))
    }
    assert exported - PUBLIC.keys() == set()


def sections_of(docstring):
    """The text under each heading of a docstring."""
    parts = re.split(r"^(\w+)\n-{3,}\n", docstring, flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def lacking_in(function, docstring):
    """What a docstring should say of a function and does not."""
    sections = sections_of(docstring)
    entries = re.findall(r"^\S.*", sections.get("Parameters", ""), re.MULTILINE)
    described = {name.lstrip("*") for entry in entries for name in entry.split(", ")}
    signature = inspect.signature(function)
    lacking = described ^ ({*signature.parameters} - {"self"})
    if signature.return_annotation not in (None, signature.empty) and "Returns" not in sections:
        lacking.add("Returns")
    if re.search(r"raise (InputError|unknown)", inspect.getsource(function)):
        lacking |= {"Raises"} - sections.keys()
    return lacking


def field_docstrings(kind):
    """The names of the fields of a class and its bases that a docstring follows."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("transitopt")]
    source = "".join(map(inspect.getsource, ours))
    return set(re.findall(r'^    (\w+):.*\n(?:        .*\n    \)\n)?    """', source, re.MULTILINE))


@pytest.mark.parametrize("name", [name for name in PUBLIC if callable(reference.resolve(name))])
def test_a_public_name_documents_its_parameters_result_and_errors(name):
    named = reference.resolve(name)
    assert named.__doc__
    if not inspect.isclass(named):
        assert lacking_in(named, inspect.getdoc(named)) == set()
        return
    listed = sections_of(inspect.getdoc(named)).get("Parameters", "")
    for field, info in reference.fields_of(named).items():
        assert info.description or re.search(rf"\b{field}\b", listed), field
    if dataclasses.is_dataclass(named) and not reference.is_only_returned(named):
        for field in inspect.signature(named).parameters:
            assert field in PUBLIC[name] or re.search(rf"^{field}$", listed, re.MULTILINE), field
    for member in PUBLIC[name]:
        value = getattr(named, member, None)
        if member in field_docstrings(named):
            continue
        assert value is not None and inspect.getdoc(value) != inspect.getdoc(type(value)), member
        if inspect.isfunction(value) or inspect.ismethod(value):
            assert lacking_in(value, inspect.getdoc(value)) == set(), member


def test_every_command_and_option_has_help():
    for command in typer.main.get_command(build_app()).commands.values():
        assert command.help
        assert [option.name for option in command.params if not option.help] == []
