import json
from pathlib import Path
from typing import Annotated

import typer

from transitopt.cli.options import Instance, Pairs, ProblemName, split_pairs


def command(
    instance: Instance,
    routes: Annotated[Path, typer.Argument(help="A result.json, or one route a line: 1-2-3.")],
    problem: ProblemName = None,
    pairs: Pairs = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a list of solutions.")] = False,
) -> None:
    """Score given routes."""
    import transitopt as to
    from transitopt.cli import display
    from transitopt.formats import result_file, route_files

    given, options = split_pairs(pairs)
    if options:
        raise to.InputError("evaluate runs no solver, so it takes no solver.KEY")
    city = to.load(instance)
    networks = route_files.read_routes(routes, city)
    stored = result_file.read(routes) if route_files.is_result(routes) else {}
    built_in = stored.get("problem") if stored.get("problem") in to.problems.names() else None
    kind = to.problems.find(problem or built_in or city.default_problem)
    if stored.get("problem") == kind.name and stored.get("parameters"):
        scorers = [kind(city, **{**stored["parameters"], **given})] * len(networks)
    else:
        fitted = [json.dumps({**kind.parameters_for(network), **given}) for network in networks]
        stated = {values: kind(city, **json.loads(values)) for values in set(fitted)}
        scorers = [stated[values] for values in fitted]
    designs = [scorer.score(network) for scorer, network in zip(scorers, networks, strict=True)]
    if as_json:
        print(json.dumps(result_file.plain(designs)))
    else:
        display.show_designs(designs, kind.metrics, scorers[0].baseline())
    for note in city.notes:
        (display.say if as_json else print)(note)
