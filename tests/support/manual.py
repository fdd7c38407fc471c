"""Running the programs of a page of the manual as a reader would, but with small budgets."""

import re
import shlex
from pathlib import Path

from support import ROOT, run_briefly
from transitopt.cli import main

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
BUDGET_FLAGS = ("--seconds", "--evaluations")
SETTING_UP = ("python -m venv ", "source .venv/", "pip install ")


def blocks_of(page):
    """The language and the text of each fenced block."""
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def run_page(page):
    """Run a page's Python and its commands in the current folder, and count them."""
    names = {}
    ran = 0
    for language, text in blocks_of(page):
        if file := re.match(r"# (\w+\.\w+)\n", text):
            Path(file[1]).write_text(text, "utf-8")
        if language == "python":
            run_briefly(text, names)
            assert "result" not in names or names["result"].feasible, text
            ran += 1
        elif language == "sh":
            for line in text.splitlines():
                run_command(line)
                ran += 1
    return ran


def run_command(line):
    """Run a command of transitopt. Any other must name a script or a target that exists."""
    program, *arguments = shlex.split(line, comments=True)
    if program == "transitopt":
        try:
            main(with_small_budget(arguments))
        except SystemExit as exit_:
            assert exit_.code == 0, line
    elif program == "make":
        assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text("utf-8"), line
    elif not line.startswith(SETTING_UP):
        assert program == "python" and (ROOT / arguments[0]).is_file(), line


def with_small_budget(arguments):
    if arguments[0] not in ("solve", "steps"):
        return arguments
    pairs = zip(["", *arguments], arguments, strict=False)
    kept = [word for before, word in pairs if not {before, word} & {*BUDGET_FLAGS}]
    is_quick = arguments[1] in ("mandl", "tiantongyuan", "zhaoyuan") or "--objective" in arguments
    return [*kept, "--evaluations", "500" if is_quick else "12"]
