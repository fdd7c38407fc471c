"""A mistake in the file is named with its key, before any run starts."""

import pytest

import transitopt as to

GOOD = {
    "instances": '["mandl"]',
    "problem": '"mine:StoppingPattern"',
    "solvers": '["deap:nsga2"]',
    "seeds": "[1, 2]",
    "evaluations": "50",
}
REFERENCE = '[[references]]\nlabel = "X"\n'


def written(home, tail="", **changes):
    lines = [f"{key} = {value}" for key, value in (GOOD | changes).items() if value is not None]
    (home / "mistake.toml").write_text("\n".join([*lines, tail]))
    return home / "mistake.toml"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"seeds": None, "seed": "[1]"}, ['"seed"', 'did you mean "seeds"']),
        ({"seeds": None}, ["seeds: is missing"]),
        ({"seeds": "3"}, ["seeds = 3", "list"]),
        ({"seeds": '[1, "two"]'}, ["seeds[2] = 'two'"]),
        ({"seeds": "[1, 1]"}, ["seeds", "once"]),
        ({"seeds": "[]"}, ["seeds", "empty"]),
        ({"seeds": "[-1]"}, ["seeds[1] = -1"]),
        ({"evaluations": "0"}, ["evaluations = 0"]),
        ({"evaluations": "true"}, ["evaluations = True"]),
        ({"evaluations": None}, ["evaluations: is missing"]),
        ({"seconds": "inf"}, ["seconds = inf"]),
        ({"instances": None}, ["instances: is missing"]),
        ({"instances": '["mandl", "mandel"]'}, ["instances[2]", 'did you mean "mandl"']),
        ({"instances": "[5]"}, ["instances[1]", "5"]),
        ({"instances": '["mandl", "mandl"]'}, ["instances", "label"]),
        ({"instances": '[{name = "mandl", bounds = {wlak = [0, 1]}}]'}, ["[1].bounds", "wlak"]),
        ({"instances": '["C:\\data"]'}, ["line 1", "instances", "single quotes"]),
        ({"problem": '"rooting"'}, ["problem: ", 'did you mean "routing"']),
        ({"problem": '"mine:Nothing"'}, ["problem: ", "mine:Nothing"]),
        ({"problem": '"mine:too_many_calls"'}, ["problem on ", "AttributeError"]),
        ({"problem": "\u201crouting\u201d"}, ["line 2", "problem", "word processor"]),
        ({"problem": '""'}, ["problem", "empty"]),
        ({"objectives": '["wlak"]'}, ["objectives: ", 'did you mean "walk"']),
        ({"solvers": '["anneal", "pymoo:nsga"]'}, ["solvers[2]", "pymoo:nsga"]),
        ({"solvers": '["deap:ga"]'}, ["solvers[1]", "skip_unfit"]),
        ({"solvers": '["paper"]', "skip_unfit": "true"}, ["solvers: none"]),
        ({"solvers": '["anneal", "anneal"]'}, ["solvers: ", "label"]),
        (
            {"solvers": '[{name = "deap:nsga2", options = {population = 1}}]'},
            ["options.population"],
        ),
        ({"solvers": '[{name = "anneal", labl = "a"}]'}, ["solvers[1]", "labl"]),
        ({"figures": '["gif"]'}, ["figures[1]", "png"]),
        ({"tail": "[parameters]\nspcing = 2"}, ["parameters.spcing", '"spacing"']),
        ({"tail": "[parameters]\ncity = 2"}, ["parameters.city"]),
        ({"tail": '[sweep]\nspacing = [1, "wide"]'}, ["sweep.spacing", "wide"]),
        ({"tail": "[sweep]\nspacing = 2"}, ["sweep.spacing", "list"]),
        ({"tail": "[sweep]\nspacing = []"}, ["sweep", "spacing"]),
        ({"tail": "[sweep]\nsolver.population = [8, 2]"}, ["sweep.solver.population", "=2"]),
        ({"tail": "[sweep]\nsolver.popsize = [8]"}, ["sweep.solver.popsize"]),
        ({"tail": "[variants.v]\nparameters = {spacing = 1.5}"}, ["variants.v.parameters.spacing"]),
        ({"tail": "[variants.v]\nseeds = [1]"}, ["variants.v", '"seeds"']),
        ({"tail": '[operators]\nmutation = "mine:flip"'}, ["operators.mutation:", "mutations"]),
        ({"tail": '[operators]\nrepair = ["mine:flip"]'}, ["operators.repair", "one function"]),
        ({"tail": '[constraints]\nfew = "calls < 8"'}, ["constraints.few", "module:name"]),
        ({"tail": "[weights]\nwlak = 2"}, ["weights", "wlak"]),
        ({"tail": REFERENCE + 'instance = "mandl"'}, ["references[1]", "values or routes"]),
        ({"tail": REFERENCE + 'instance = "x"\nvalues = {walk = 1}'}, ["references[1].instance"]),
        ({"tail": REFERENCE + 'instance = "mandl"\nvalues = {w = 1}'}, ["references[1].values.w"]),
        ({"tail": REFERENCE + 'instance = "mandl"\nroutes = "no.txt"'}, ["references[1].routes"]),
    ],
)
def test_a_mistake_is_named_with_its_key(cli, home, tmp_path, changes, words):
    file = written(home, **changes)
    cli("experiment", file, "--out", tmp_path / "out").refused(file.name, *words)
    assert not (tmp_path / "out").exists()


def test_a_module_that_does_not_compile_is_named(cli, home, tmp_path):
    (home / "broken.py").write_text("def (")
    file = written(home, problem='"broken:Problem"')
    cli("experiment", file, "--out", tmp_path).refused("problem: SyntaxError", "broken.py, line 1")


def test_mistakes_in_the_command(cli, home, tmp_path):
    command = ["experiment", written(home), "--out", tmp_path]
    cli(*command, "--workers", 0).refused("workers=0")
    cli(*command, "--workers", 2, "--scheduler", "unused").refused("not both")
    cli("experiment", home / "absent.toml", "--out", tmp_path).refused("absent.toml")


def test_a_sweep_multiplies_only_the_solvers_that_have_the_option(home):
    sweep = "[sweep]\nspacing = [1, 2, 3]\nsolver.population = [8, 12]"
    file = written(home, sweep, solvers='["anneal", "deap:nsga2"]')
    file.write_bytes(file.read_text().replace("\n", "\r\n").encode("utf-16"))
    assert len(to.Experiment.read(file)) == 3 * (1 + 2) * 2
