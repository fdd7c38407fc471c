import shutil
import sys

import pytest

from support import stopping_pattern


@pytest.fixture(scope="session")
def home(tmp_path_factory):
    """A user's folder with the module `mine`, which is installed nowhere."""
    folder = tmp_path_factory.mktemp("home")
    shutil.copy(stopping_pattern.__file__, folder / "mine.py")
    yield folder
    sys.modules.pop("mine", None)
