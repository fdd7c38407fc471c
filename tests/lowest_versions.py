"""Print a pin to the lowest version of each requirement in pyproject.toml, for `make test-lowest`.

The tools of the extra `dev` are left out, since they may be of any version.
"""

import re
import sys
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"


def requirements() -> list[str]:
    """Return what building, running and the users' extras require."""
    declared = tomllib.loads(PYPROJECT.read_text("utf-8"))
    project = declared["project"]
    required = [*declared["build-system"]["requires"], *project["dependencies"]]
    for name, extra in project["optional-dependencies"].items():
        if name != "dev":
            required += extra
    return required


def pinned(requirement: str) -> str:
    """Return `name==version` for `name>=version`, and exit on any other form."""
    if not re.fullmatch(r"[\w.\[\],-]+>=[\w.]+", requirement):
        sys.exit(f'{PYPROJECT.name}: write "{requirement}" as name>=version, with its lowest one')
    return requirement.replace(">=", "==")


if __name__ == "__main__":
    print("\n".join(map(pinned, requirements())))
