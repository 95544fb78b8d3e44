"""Errors and notices as the window words them: by its controls, and never by a flag."""

import logging
import time
import traceback
from collections import deque
from typing import NamedTuple

from sfft_sdr.common.errors import Example, Naming, Option, as_flag, describe_error, worded
from sfft_sdr.common.notices import Compiling, News, Notice, PlanChanged, RadioBack, RadioLost
from sfft_sdr.common.wording import printable_message

_NEWS_SECONDS, _ERROR_SECONDS = 8.0, 15.0
_CONTROLS = {
    Option.FREQUENCY: "“Frequency”",
    Option.RATE: "“Rate”",
    Option.GAIN: "“Gain”",
    Option.PPM: "“Clock error”",
    Option.BANDWIDTH: "“Bandwidth”",
    Option.BIAS_TEE: "“Bias tee”",
    Option.DIRECT_SAMPLING: "“Direct sampling”",
    Option.FORMAT: "“Format”",
    Option.SWAP_IQ: "the exchange of I and Q",
    Option.SIZE: "“Frame size”",
    Option.BUDGET: "“Budget”",
    Option.CROP: "the crop of each hop",
    Option.SPARSE: "“Only the sample sets”",
    Option.FORCE: "consent to replace it",
}

_log = logging.getLogger(__name__)


def as_control(part: Option | Example) -> str:
    """The window's `Naming`."""
    return _CONTROLS[part] if isinstance(part, Option) else str(part.value)


def explain(error: Exception, naming: Naming = as_control) -> str:
    """The cause and the remedy, or else that the program is at fault."""
    return describe_error(error, naming) or f"this is a fault of the program: {error!r}"


class Caught(Notice):
    """A warning that quotes an `error` after the words `lead`. A fault's traceback is logged."""

    def __init__(self, error: Exception, lead: str = "") -> None:
        super().__init__(lead, explain(error, as_flag))
        self.error, self.text = error, lead + explain(error)

    def publish(self) -> None:
        super().publish()
        if describe_error(self.error) is None:
            # Line by line, because stderr spells out the line breaks within a message.
            for line in "".join(traceback.format_exception(self.error)).splitlines():
                _log.warning("%s", line)


class Failure(Caught):
    """An error for the error banner."""

    level = logging.ERROR


class _Line(NamedTuple):
    text: str
    news_at: float | None
    """`time.monotonic` when it came, if it is mere news."""


class NoticeBoard:
    """The last few notices. Warnings stay until they are cleared, and news expires."""

    def __init__(self) -> None:
        self.error = ""
        """The newest error."""
        self._error_at = 0.0
        self._recent: deque[_Line] = deque(maxlen=3)
        self._compilation: Compiling | None = None
        self._outage: _Line | None = None
        self._standing = ""
        self._subject: object = None
        self._dismissed = False

    def post(self, notice: Notice) -> None:
        """The listener for `notices.listening`, which any thread may call."""
        text = notice.text if isinstance(notice, Caught) else worded(notice.parts, as_control)
        news_at = time.monotonic() if isinstance(notice, News) else None
        line = _Line(printable_message(text), news_at)
        match notice:
            case PlanChanged():
                pass  # That plan may never be used. `set_standing` tells of the one that is.
            case Compiling():
                self._compilation = notice
            case RadioLost() | RadioBack():
                self._outage = line
            case Failure():
                self.error, self._error_at = line.text, time.monotonic()
            case _:
                self._recent.append(line)

    def set_standing(self, text: str, subject: object) -> None:
        """Show `text` until it is replaced. Once dismissed, it waits for another `subject`."""
        self._dismissed &= subject == self._subject
        self._standing, self._subject = text, subject

    def dismiss(self) -> None:
        self._dismissed = True
        self.clear_lines()

    def work(self, *, goes_on: bool) -> str:
        """What is being compiled. If that `goes_on`, the last kernel stands in between two."""
        newest = self._compilation
        if newest and (goes_on or not newest.finished):
            return f"Compiling the kernels of {newest.subject}. {newest.outlook}"
        return "Compiling the kernels." * goes_on

    def expire_error(self) -> None:
        """Forget an error that there has been time to read."""
        if time.monotonic() > self._error_at + _ERROR_SECONDS:
            self.error = ""

    def clear_error(self) -> None:
        self.error = ""

    def clear_lines(self) -> None:
        self._recent.clear()
        self._outage = None

    def lines(self) -> list[str]:
        """All but the error, each once."""
        fresh = time.monotonic() - _NEWS_SECONDS
        lines = filter(None, (*self._recent.copy(), self._outage))
        texts = [text for text, news_at in lines if news_at is None or news_at > fresh]
        standing = [self._standing] if self._standing and not self._dismissed else []
        return list(dict.fromkeys([*texts, *standing]))
