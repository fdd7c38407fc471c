from pathlib import Path
from typing import Annotated

import typer

from transitopt.cli.commands import solve


def command(
    out: Annotated[Path, typer.Option(help="Folder for the pictures.")] = Path("transitopt-demo"),
) -> None:
    """Design Mandl's network and draw it."""
    solve.command("mandl", seconds=3, out=out)
    print(f"Open the pictures: {(out / 'map.png').resolve()} and {(out / 'front.png').resolve()}")
