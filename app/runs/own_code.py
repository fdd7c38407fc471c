"""Finding the modules that users name as `module:name`."""

import sys
from importlib import invalidate_caches
from pathlib import Path


def look_in(folder: Path) -> None:
    """Make a folder's modules importable. They come last, so none hides an installed one."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    invalidate_caches()
