"""Tells the user once that a radio is lost, and once that it is back."""

import logging
import re
import time

RETRY_SECONDS = 0.5
"""The pause between attempts to reach a radio that is lost."""

_log = logging.getLogger(__name__)


class Outage:
    """Its logger carries nothing else, so the last record there is the state of the link."""

    def __init__(self) -> None:
        self._since: float | None = None

    def begin(self, name: str, cause: Exception) -> None:
        """Note a failure. Only the first of a series is reported."""
        if self._since is None:
            self._since = time.monotonic()
            reason = str(cause).replace("\n", " ")
            subject = "the radio" if _address(name).lower() in reason.lower() else name
            _log.warning("lost %s: %s\nWaiting for it to return.", subject, reason)

    def end(self, name: str) -> None:
        """Note that samples flow. An open connection is not enough, as it may be stalled."""
        if self._since is not None:
            _log.info("%s is back after %.1f s.", name, time.monotonic() - self._since)
            self._since = None


def _address(name: str) -> str:
    """`name` as a driver's own messages may have it: without ``SCHEME:`` or `` (MODEL)``."""
    return re.sub(r"^\w+:| \(.*\)$", "", name)
