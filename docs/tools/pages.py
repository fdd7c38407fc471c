"""A Sphinx extension that completes the pages, which are plain Markdown in the repository.

- The lists of links in index.md become the site's navigation.
- `<!-- script: PATH -->` shows a Python file.
- `<!-- figures: HEADING -->` shows that section of benchmarks.md, where each figure stands once.
- A problem's statement is marked, for the style sheet.
"""

import re
from pathlib import Path

from write_statements import END, START

BENCHMARKS = Path(__file__).parents[1] / "benchmarks.md"


def navigation(index: str) -> str:
    """Return a hidden table of contents for each section of the index that lists pages."""
    trees = []
    for section in index.split("\n## ")[1:]:
        heading = section.partition("\n")[0]
        pages = re.findall(r"^- \[[^]]+\]\(([^)#]+)\)", section, re.MULTILINE)
        if pages:
            trees.append(toctree(pages, f":caption: {heading}"))
    return "".join(trees)


def toctree(pages: list[str], option: str = "") -> str:
    return "\n".join(["\n```{toctree}", ":hidden:", option, "", *pages, "```\n"])


def figures(heading: str) -> str:
    """Return a section of the benchmarks page, with its links as a problem's page needs them."""
    sections = re.split(r"^#+ (.*)\n", BENCHMARKS.read_text("utf-8"), flags=re.MULTILINE)
    text = sections[sections.index(heading) + 1]
    return text.replace("](#", "](benchmarks.md#").replace("](", "](../")


def complete(app, name, source):
    text = source[0]
    if name == "index":
        text += navigation(text)
    if name == "reference":
        text += toctree([*dict.fromkeys(re.findall(r"\]\((reference/\w+\.md)\)", text))])
    text = re.sub(r"<!-- script: (\S+) -->", r"```{literalinclude} \1\n```", text)
    text = re.sub(r"<!-- figures: (.+) -->", lambda found: figures(found[1]), text)
    source[0] = text.replace(START, "```{container} statement").replace(END, "```")


def setup(app):
    app.connect("source-read", complete)
