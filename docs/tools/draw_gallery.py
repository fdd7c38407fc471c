"""Run the gallery's scripts, and keep small copies of their pictures. Run by `make pictures`."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

DOCS = Path(__file__).resolve().parents[1]
PICTURES = DOCS / "images" / "gallery"
COLOURS = 128
"""A palette of this size keeps the lines smooth at about a third of the bytes."""


def redraw(script: Path) -> None:
    """Run a script in an empty folder, so that no earlier run is reused, and store its picture."""
    name = f"{script.stem}.png"
    with TemporaryDirectory() as folder:
        subprocess.run([sys.executable, script], cwd=folder, check=True)
        with Image.open(Path(folder, "out", name)) as picture:
            small = picture.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
    small.save(PICTURES / name, optimize=True)


if __name__ == "__main__":
    PICTURES.mkdir(parents=True, exist_ok=True)
    for script in sorted(DOCS.parent.glob("examples/gallery_*.py")):
        redraw(script)
