"""A Sphinx extension that makes the reference from the docstrings and the commands' help.

The pages in docs/reference list the public names, each with its public members::

    - `transitopt.solve`
    - `transitopt.Result`: `best`, `save`

On the site, each entry is replaced by its docstrings. `<!-- commands -->` is replaced by the
commands' help, and `<!-- solvers -->` by the solvers' options.
"""

import inspect
import pkgutil
import re
from collections.abc import Iterator
from pathlib import Path

import typer

from transitopt import problems, solvers
from transitopt.cli import build_app
from transitopt.models.settings import Settings, bounds_in
from transitopt.problems.problem import Problem

PAGES = Path(__file__).parents[1] / "reference"
ENTRY = re.compile(r"^- `(transitopt[\w.]*)`(.*(?:\n  .*)*)", re.MULTILINE)


def public_names() -> dict[str, list[str]]:
    """Return the members of each name that the reference lists."""
    pages = (page.read_text("utf-8") for page in sorted(PAGES.glob("*.md")))
    return {name: members_in(rest) for page in pages for name, rest in ENTRY.findall(page)}


def members_in(text: str) -> list[str]:
    return re.findall(r"`(\w+)`", text)


def resolve(name: str) -> object:
    """Return the object that has a dotted name."""
    return pkgutil.resolve_name(name)


def directive(entry: re.Match) -> str:
    """Return the autodoc directive for an entry of a page."""
    module, _, name = entry[1].rpartition(".")
    named = resolve(entry[1])
    kind = "class" if inspect.isclass(named) else "function" if callable(named) else "data"
    lines = ["```{eval-rst}", f".. currentmodule:: {module}", f".. auto{kind}:: {name}"]
    if kind == "data":
        lines.append("   :no-value:")
    for member in members_in(entry[2]):
        found = inspect.getattr_static(named, member, None)
        is_method = inspect.isroutine(getattr(named, member, None)) and not hasattr(
            found, "attrname"
        )
        is_property = isinstance(found, property) or hasattr(found, "attrname")
        kind = "method" if is_method else "property" if is_property else "attribute"
        lines += ["", f"   .. auto{kind}:: {member}", *["      :no-value:"] * (kind == "attribute")]
    return "\n".join([*lines, "```\n"])


def fields_of(kind: object) -> dict:
    """Return the fields that a problem or a class of settings takes by name."""
    if inspect.isclass(kind) and issubclass(kind, Problem):
        return kind.parameter_type.model_fields
    return kind.model_fields if inspect.isclass(kind) and issubclass(kind, Settings) else {}


def add_parameters(app, what, name, named, options, lines):
    """Give a problem or a class of settings a section on its fields, unless it has one."""
    fields = fields_of(named)
    if not fields or "Parameters" in lines:
        return
    section = ["", "Parameters", "----------"]
    if issubclass(named, Problem):
        section += ["city", "    The `City` to design for."]
        section += ["objectives", f"    The metrics to optimise. {default_objectives(named)}"]
    for field_name, field in fields.items():
        section += [field_name, f"    {described(field)}"]
    if issubclass(named, Problem):
        section += ["", "Raises", "------", "InputError"]
        section += ["    If a parameter is unknown or out of range, or no design can exist."]
    place = lines.index("Notes") if "Notes" in lines else len(lines)
    lines[place:place] = [*section, ""]


def keep_colons(app, what, name, named, options, lines):
    """Keep napoleon from reading the words before a colon as an attribute's type."""
    if what in ("attribute", "property", "data") and lines:
        lines[0] = f": {lines[0]}"


def default_objectives(problem: type[Problem]) -> str:
    return f"The default is ``{list(problem.default_objectives)}``."


def described(field) -> str:
    """Return a field's help, with its range and any default that is a plain value."""
    sentences = [" ".join((field.description or "").split())]
    # The upper bounds of a million and more only keep the arithmetic finite.
    bounds = [f"{words} {bound:,g}" for words, bound in bounds_in(field) if bound < 1e6]
    if bounds:
        sentences.append(f"Range: {' '.join(bounds)}.")
    if field.default not in (None, ()):
        sentences.append(f"Default: ``{field.default!r}``.")
    return " ".join(sentences)


def shorten_signature(app, what, name, named, options, signature, returns):
    """Leave out the fields of settings and of classes that only the library makes."""
    if what != "class":
        return None
    if issubclass(named, Problem):
        return "(city, *, objectives=None, **parameters)", None
    if issubclass(named, Settings):
        return "(**options)" if named.model_fields else "()", None
    return ("", None) if is_only_returned(named) else None


def is_only_returned(kind: type) -> bool:
    """Return whether a class's docstring says that a function returns it, so no user makes one."""
    return bool(re.search(r"`\s+returns\s+(it|one)", inspect.getdoc(kind) or ""))


def commands() -> Iterator[str]:
    """Yield the Markdown of every command's help."""
    group = typer.main.get_command(build_app())
    for name, command in group.commands.items():
        context = typer.Context(command, info_name=name)
        usage = " ".join(command.collect_usage_pieces(context))
        yield f"## {name}\n\n```text\ntransitopt {name} {usage}\n```"
        yield inspect.cleandoc(command.help)
        for parameter in command.params:
            flags, text = parameter.get_help_record(context)
            yield f"`{flags}`\n: " + re.sub(r"([*_<>\[\]])", r"\\\1", text)


def solver_options() -> Iterator[str]:
    """Yield the Markdown of the options of each solver that has a name but no public class."""
    kinds = {name: solvers.find(name, "") for name in solvers.GENERAL}
    kinds |= {f"paper, for {name}": solvers.find("paper", name) for name in problems.names()}
    for name, kind in kinds.items():
        if kind and kind.__name__ not in solvers.__all__:
            yield f"### {name}\n\n{inspect.getdoc(kind).splitlines()[0]}"
            for option, field in kind.model_fields.items():
                yield f"`{option}`\n: {described(field)}"


def complete(app, name, source):
    if name.startswith("reference/"):
        text = ENTRY.sub(directive, source[0])
        text = text.replace("<!-- solvers -->", "\n\n".join(solver_options()))
        source[0] = text.replace("<!-- commands -->", "\n\n".join(commands()))


def link_by_last_name(app, environment, node, content):
    """Link a name in a docstring to the one public name that ends so, in whichever module."""
    if node["refdomain"] != "py" or not re.match(r"[A-Z]|\w+_", node["reftarget"]):
        return None
    python = environment.get_domain("py")
    ending = f".{node['reftarget']}"
    listed = (name for name, entry in python.objects.items() if not entry.aliased)
    found = [name for name in listed if name.endswith(ending)]
    if len(found) != 1:
        return None
    return python.resolve_xref(
        environment, node["refdoc"], app.builder, "obj", found[0], node, content
    )


def setup(app):
    app.connect("source-read", complete)
    # Before napoleon, which turns the sections into fields.
    app.connect("autodoc-process-docstring", add_parameters, priority=100)
    app.connect("autodoc-process-docstring", keep_colons, priority=100)
    app.connect("autodoc-process-signature", shorten_signature)
    app.connect("missing-reference", link_by_last_name)
