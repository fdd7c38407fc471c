from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from transitopt.models.errors import InputError


def command(
    result: Annotated[Path, typer.Argument(help="A result.json, or the folder that holds one.")],
    weight: Annotated[
        list[str] | None,
        typer.Option(metavar="OBJECTIVE=WEIGHT", help="How much an objective matters; else 1."),
    ] = None,
) -> None:
    """Pick the knee of a result's front, or a weighted compromise."""
    import transitopt as to
    from transitopt.cli import NOTHING_FEASIBLE, display

    weights = dict(map(_weight, weight or ()))
    found = to.Result.load(result)
    number = to.pick(found, weights)
    if not found.feasible:
        display.say(f"{result} holds no feasible design to pick.")
        raise typer.Exit(NOTHING_FEASIBLE)
    print(f"The {'compromise' if weights else 'knee'} is solution {number}.\n")
    display.show_designs(replace(found, solutions=(found.solutions[number],)), first=number)
    for note in found.notes:
        print(note)


def _weight(pair: str) -> tuple[str, float]:
    name, _, value = pair.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise InputError(f'--weight "{pair}": write it as OBJECTIVE=WEIGHT, like fleet=2') from None
