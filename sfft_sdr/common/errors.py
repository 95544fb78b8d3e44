"""The errors that a user can mend, and the parts that their messages are made of.

A message that advises a setting names it with an `Option`, and each view words that for its own
medium: the terminal as a flag, and the window as one of its controls. For example::

    raise BadValue(f"{name} cannot hold {n} samples: give ", Option.SIZE, f" {most} or less")

A line break within a part is spelt out, since it may be in a file's name. `NEW_LINE` starts a line.

Any other exception is a fault of the program, and keeps its traceback.
"""

import errno
import operator
from collections.abc import Callable, Iterable
from enum import Enum
from typing import NamedTuple, SupportsIndex

from sfft_sdr.common.wording import printable


class Option(Enum):
    """A setting that a message can advise. Its value is the command line's flag."""

    FREQUENCY = "-f/--frequency"
    RATE = "-s/--rate"
    GAIN = "-g/--gain"
    PPM = "-p/--ppm"
    BANDWIDTH = "--bandwidth"
    BIAS_TEE = "--bias-tee"
    DIRECT_SAMPLING = "--direct-sampling"
    FORMAT = "--format"
    SWAP_IQ = "--swap-iq"
    SIZE = "-n/--size"
    BUDGET = "--budget"
    CROP = "-c/--crop"
    SPARSE = "--sparse"
    FORCE = "--force"


class Example(NamedTuple):
    """A value for an option, which the terminal shows as it is typed: ``-s 2.4M``."""

    option: Option
    value: object


class _Layout(Enum):
    NEW_LINE = "\n"


NEW_LINE = _Layout.NEW_LINE

Part = str | Option | Example | _Layout
Naming = Callable[[Option | Example], str]
"""How a view words the settings in a message."""


def as_flag(part: Option | Example) -> str:
    if isinstance(part, Option):
        return part.value
    return f"{part.option.value.partition('/')[0]} {part.value}"


def worded(parts: Iterable[object], naming: Naming = as_flag) -> str:
    def word(part: object) -> str:
        if isinstance(part, _Layout):
            return part.value
        return naming(part) if isinstance(part, Option | Example) else printable(str(part))

    return "".join(map(word, parts))


class UserError(Exception):
    """Its arguments are the parts of a message that names the cause and the remedy."""

    def __str__(self) -> str:
        return worded(self.args)


class BadValue(UserError, ValueError):
    """A setting, an argument or a sample that cannot be used."""


def describe_error(error: Exception, naming: Naming = as_flag) -> str | None:
    """The cause and the remedy, or None for a fault of the program."""
    match error:
        case UserError():
            return worded(error.args, naming)
        case MemoryError() | OSError(errno=errno.ENOMEM):
            cause = "there is not enough memory: choose a smaller "
            return worded([cause, Option.SIZE, " or ", Option.BUDGET], naming)
        case OSError(strerror=str(cause), filename=str(path)):
            return f"{printable(path)}: {cause}: check the path and its permissions"
        case OSError(strerror=str(cause)):
            return f"{cause}: check the source, and where the output goes"
        case OSError():
            return printable(str(error))
    return None


def integer(name: str, value: object, least: int, most: int) -> int:
    """Check that the argument called `name` is an integer from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, SupportsIndex):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not least <= (number := operator.index(value)) <= most:
        raise BadValue(f"{name} must be from {least} to {most}, not {value}")
    return number
