"""What decides a run's outcome, as plain values that can be stored and compared.

Each module builds on those above it::

    code      what a function's instructions are, and what they read from outside it
    contents  what any one value consists of
    digests   a hash of a value, and an outline with a hash for each named place in it
    settings  a run's specification, and the differences between two in words
    figures   scoring stored designs again, for what no hash can see
"""

from transitopt.runs.specification.digests import Digests, digest
from transitopt.runs.specification.settings import VERSION, changes, made_with_own_code, specify

__all__ = ["VERSION", "Digests", "changes", "digest", "made_with_own_code", "specify"]
