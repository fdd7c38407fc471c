"""Write each problem's statement on its page, between the two markers. Run by `make statements`."""

from pathlib import Path

from transitopt import problems

DOCS = Path(__file__).parents[1]
START = "<!-- Start of the statement. `make statements` writes it. -->"
END = "<!-- End of the statement. -->"


def page_of(name: str) -> Path:
    """Return the path of a problem's page."""
    return DOCS / "problems" / f"{name}.md"


def up_to_date(name: str) -> str:
    """Return the text of a problem's page, with the statement under its default parameters."""
    page = page_of(name)
    before, _, rest = page.read_text("utf-8").partition(START)
    _, end, after = rest.partition(END)
    if not end:
        raise SystemExit(f"{page} needs the line {START} and, after it, {END}")
    kind = problems.find(name)
    statement = kind.formulate(kind.parameter_type())
    return f"{before}{START}\n\n{statement.to_markdown()}\n\n{END}{after}"


if __name__ == "__main__":
    for problem in problems.names():
        page_of(problem).write_text(up_to_date(problem), "utf-8", newline="\n")
