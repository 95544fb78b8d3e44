"""The outcome of one check."""

from enum import StrEnum
from typing import NamedTuple, Self


class Verdict(StrEnum):
    OK = "ok"
    NOTE = "note"
    FAIL = "FAIL"


class Finding(NamedTuple):
    verdict: Verdict
    subject: str
    text: str
    """What was found, and for a fault its remedy. It may have several lines."""

    @property
    def failed(self) -> bool:
        return self.verdict is Verdict.FAIL

    def excused(self) -> Self:
        """The same, for a part that is not needed: a failure becomes a note."""
        return self._replace(verdict=Verdict.NOTE) if self.failed else self
