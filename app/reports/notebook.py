"""A result as a notebook shows it."""

import base64
import io

from transitopt.models import markup
from transitopt.reports.findings import Findings
from transitopt.reports.lines import as_cell
from transitopt.reports.maps import draw_map


def result_html(found: Findings, heading: str) -> str:
    """Every metric of the solutions, and a map of the first if the city is known."""
    names = list(found.solutions[0].metrics)
    designs = [("existing", found.baseline)] if found.baseline else []
    rows = [[key, *map(d.metrics.get, names)] for key, d in (*designs, *enumerate(found.solutions))]
    variables = list(found.parts.get("variables", ()))
    for row, (_, design) in zip(rows, (*designs, *enumerate(found.solutions)), strict=True):
        cells = {name: as_cell(value) for name, value in design.variables.items()}
        row += map((cells | found.shown_variables(design)).get, variables)
    header = ["solution", *map(found.label, names), *variables]
    shown = markup.table(heading.strip("<>"), header, rows)
    if found.city is None:
        return shown + markup.paragraph(" ".join(found.notes))
    draw_map(found.city, found, 0).savefig(picture := io.BytesIO(), format="png", dpi=80)
    encoded = base64.b64encode(picture.getvalue()).decode()
    return f'{shown}<img alt="Map of solution 0" src="data:image/png;base64,{encoded}"/>'
