from pathlib import Path
from typing import Annotated, Any

import typer

from transitopt.cli.options import Instance, Pairs, split_pairs
from transitopt.models.errors import InputError


def command(
    instance: Instance,
    changes: Annotated[
        str, typer.Option(metavar="2,5,10", help="The most lines changed in all, after each step.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the steps' results.")],
    pairs: Pairs = None,
    seed: Annotated[int, typer.Option(help="The seed of every random choice.")] = 1,
    seconds: Annotated[float | None, typer.Option(help="Search each step for this long.")] = None,
    evaluations: Annotated[int | None, typer.Option(help="Designs to score in each step.")] = None,
) -> None:
    """Change today's lines in steps, each of which can be run by itself."""
    import transitopt as to
    from transitopt.cli import NOTHING_FEASIBLE, display

    keys: dict[str, Any]
    keys, options = split_pairs(pairs)
    flags = keys.keys() & {"changes", "seed", "seconds", "evaluations", "out"}
    if refused := [*map("solver.{}".format, options), *sorted(flags)]:
        raise InputError(
            f'"{refused[0]}" is not a parameter of service; see `transitopt list service`'
        )
    try:
        caps = [int(part) for part in changes.split(",")]
    except ValueError:
        raise InputError(f'--changes "{changes}": write it like 2,5,10') from None
    with display.status():
        taken = to.steps(
            to.load(instance),
            caps,
            seed=seed,
            seconds=seconds,
            evaluations=evaluations,
            out=out,
            **keys,
        )
    for number, step in enumerate(taken, 1):
        heading = "Step {}: {changed_lines:g} changed, gain {gain_percent:.1f}%, {fleet:g} buses"
        print(heading.format(number, **step.row()))
        for verb, lines in ("open", step.opened), ("close", step.closed), ("run", step.retimed):
            for line in lines:
                print(f"  {verb} {line}")
    print(*taken[0].result.notes, f"Saved in {out.resolve()}: steps.csv, step-1 and on", sep="\n")
    if not taken[-1].result.feasible:
        display.say(f"Step {len(taken)} found no feasible network, and must not be run.")
        raise typer.Exit(NOTHING_FEASIBLE)
