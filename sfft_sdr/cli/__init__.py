"""The ``sfft-sdr`` command.

Each command imports what it needs when it runs, so that ``--help`` is quick and only a window
loads Qt.
"""

import io
import sys
from typing import NoReturn

from sfft_sdr.cli import process
from sfft_sdr.common.garbage import collect_seldom
from sfft_sdr.common.interrupts import interrupted

__all__ = ["main"]


def main() -> NoReturn:
    """Run the command line, and end the process with its status."""
    collect_seldom()
    process.trap_interrupts()
    process.replace_missing_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    status = 1
    try:
        from sfft_sdr.cli.runner import run

        status = run(sys.argv[1:])
    except BaseException:
        # An import or a compilation that is cut short can fail with any exception.
        if not interrupted():
            raise
    process.leave(status)
