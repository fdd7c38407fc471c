"""What the reader of a table of counts decided, for the account of the city."""

from typing import NamedTuple

from transitopt.cities.account import Account
from transitopt.models.errors import InputError


class Notes(NamedTuple):
    file: str
    account: Account

    def tell(self, sentence: str) -> None:
        """State how the table was read."""
        self.account.tell("Counts", sentence)

    def warn(self, sentences: str) -> None:
        """State a reading that the user should check, since the table could mean something else."""
        self.account.warnings.append(f"{self.file}: {sentences}")

    def error(self, fault: str) -> InputError:
        return InputError(f"{self.file}: {fault}")
