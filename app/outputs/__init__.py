"""How every command writes its files, so that none of the user's is lost.

| A file that is in the way | What happens |
| --- | --- |
| We wrote it, and it is unchanged | It is replaced, or removed if the new run does not write it |
| We wrote it, and it was changed | It is kept as NAME.edited, with a warning |
| We did not write it, or wrote it as part of something else | The command is refused |

A command puts its long work inside `reserving`, and its writing inside `writing`, or inside
`writing_files` if the user names each file. A new kind of output is an entry in `kinds`.
"""

from transitopt.outputs.folders import reserving, writing
from transitopt.outputs.single_files import writing_files

__all__ = ["reserving", "writing", "writing_files"]
