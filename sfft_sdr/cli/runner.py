"""Runs one command line, and turns what goes wrong into a plain message and a status."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from sfft_sdr.cli.commands import app
from sfft_sdr.common.errors import describe_error
from sfft_sdr.common.interrupts import interrupted
from sfft_sdr.common.wording import printable, printable_message

_PROGRAM = "sfft-sdr"

_log = logging.getLogger("sfft_sdr")


def run(arguments: list[str]) -> int:
    """Run a command, and return its exit status: 1 for an error, 2 for a usage error."""
    # Typer's own main loop would draw boxes around errors, and count a closed pipe as one.
    command = typer.main.get_command(app)
    with _messages_on_stderr():
        try:
            with command.make_context(_PROGRAM, list(arguments)) as context:
                command.invoke(context)
            sys.stdout.flush()
        except typer.Exit as request:
            return request.exit_code
        except typer.TyperException as error:
            _log.error(_describe_usage(error))
            return 2
        except BrokenPipeError:
            pass  # The reader has all that it wanted.
        except Exception as error:
            message = describe_error(error)
            if message is None or interrupted():
                raise
            _log.error(message)
            return 1
    return 0


def _describe_usage(error: typer.TyperException) -> str:
    context = getattr(error, "ctx", None)
    command = context.command_path if context else _PROGRAM
    return f"{printable(error.format_message())}\nSee '{command} --help'."


class _Stderr(logging.Handler):
    """Looks `sys.stderr` up for each message, because the live table redirects it."""

    def emit(self, record: logging.LogRecord) -> None:
        kind = "error: " if record.levelno >= logging.ERROR else ""
        try:
            sys.stderr.write(f"{_PROGRAM}: {kind}{printable_message(record.getMessage())}\n")
        except OSError:
            self.handleError(record)


@contextmanager
def _messages_on_stderr() -> Iterator[None]:
    handler, level = _Stderr(), _log.level
    _log.addHandler(handler)
    _log.setLevel(logging.INFO)
    try:
        yield
    finally:
        _log.setLevel(level)
        _log.removeHandler(handler)
