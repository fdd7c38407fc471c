"""What the tests share: outside data, the command line, and the suite that every solver passes."""

import os
import re
from pathlib import Path
from typing import NamedTuple

import pytest

from transitopt.cli import main

ROOT = Path(__file__).parents[2]
SHARED = Path(os.environ.get("TRANSITOPT_SHARED", ROOT.parent / "shared"))


def missing(reason):
    """Skip a test that lacks something, except in CI, where nothing may be skipped."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def shared(relative):
    """A path under the data that is not ours to ship, such as `data/benchmarks`."""
    if not (SHARED / relative).exists():
        missing(f"needs {relative} in {SHARED}; docs/benchmarks.md says where to get it")
    return SHARED / relative


def run_briefly(code, names=None):
    """Run a page's code with every budget cut to 200 evaluations, and return its names."""
    names = {} if names is None else names
    names["__name__"] = "page"
    exec(re.sub(r"(seconds|evaluations)=[\d_]+", "evaluations=200", code), names)
    return names


class Outcome(NamedTuple):
    code: int
    out: str
    err: str

    def refused(self, *words):
        """Assert that the command gave one message holding all the words, and exit 2."""
        assert self.code == 2, self
        assert self.out == ""
        assert self.err.count("error: ") == 1 and "Traceback" not in self.err
        assert all(word in self.err for word in words), self.err


def run_cli(capsys, *arguments):
    with pytest.raises(SystemExit) as exit_:
        main([str(argument) for argument in arguments])
    return Outcome(exit_.value.code, *capsys.readouterr())
