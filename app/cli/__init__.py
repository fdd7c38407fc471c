"""The command line. Each module in `commands` holds one `command`, and imports little until run."""

import io
import pkgutil
import sys
from importlib import import_module

import typer

from transitopt.cli import commands
from transitopt.models.errors import InputError

RUN_FAILED, BAD_INPUT, NOTHING_FEASIBLE, INTERRUPTED = 1, 2, 3, 130


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Design bus networks. Start with: transitopt demo",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name)(import_module(f"{commands.__name__}.{module.name}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # For names that the locale lacks.
    try:
        build_app()(arguments, prog_name="transitopt")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
