"""Run the manual's notebooks, and store their outputs in them. Run by `make notebooks`."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted(ROOT.glob("docs/notebooks/*.ipynb"))


def run(path: Path) -> nbformat.NotebookNode:
    """Return a notebook with new outputs. It runs in a copy of its place in the repository."""
    notebook = nbformat.read(path, as_version=4)
    with TemporaryDirectory() as root:
        shutil.copytree(ROOT / "examples" / "sample", Path(root, "examples", "sample"))
        folder = Path(root, path.parent.relative_to(ROOT))
        folder.mkdir(parents=True)
        NotebookClient(notebook, record_timing=False, timeout=600).execute(cwd=folder)
    return notebook


if __name__ == "__main__":
    for path in NOTEBOOKS:
        nbformat.write(run(path), path)
