"""What a `Session` is asked to do, and the inbox in which that waits for its thread."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from sfft_sdr.drivers.source import Frame, Sampling, Source, SourceOptions
from sfft_sdr.drivers.tuning import Span
from sfft_sdr.sensing.loop import FrameLoop
from sfft_sdr.sensing.reading import Reading
from sfft_sdr.sensing.settings import Settings
from sfft_sdr.session.updates import SweepProgress


class ClosingSink(Protocol):
    """A recorder. It is shown each new frame, and is closed when it fails or the source ends."""

    def add(self, frame: Frame, reading: Reading, sampling: Sampling) -> None: ...

    def close(self) -> None: ...


class Recording(NamedTuple):
    sink: ClosingSink
    sparse: bool
    """Whether it keeps the samples that sensing reads, so that a preview is of no use to it."""


class Sweeping(Protocol):
    """What a session needs of `sfft_sdr.sweep.Sweeper`."""

    def tune(self) -> None: ...

    def add(self, reading: Reading) -> SweepProgress: ...


SweepPlanner = Callable[[FrameLoop], Sweeping]


class Switches(NamedTuple):
    """The settings that outlast a change of source."""

    paused: bool = False
    loop: bool = False
    """Whether a recording starts again when it ends."""
    tracing: bool = False
    reference: bool = True
    hurry_reference: bool = False
    """Give the full FFT of large frames a whole core, for a view that waits for each."""
    auto_budget: bool = False
    """Whether the budget follows the band. Turning this off keeps the present budget."""
    previews: bool = False
    """With this on, `Update.preview` stands in for the readings while kernels compile."""


@dataclass(eq=False)
class OpenRequest:
    """A source to change to. Without an `opener`, it is the radio that is open already."""

    spec: str
    opener: Callable[[], Source] | None
    options: SourceOptions | None = None
    settings: Settings | None = None


@dataclass
class Commands:
    """What to do before the next frame. A later command replaces an earlier one of its kind."""

    reopen: OpenRequest | None = None
    settings: Settings | None = None
    options: SourceOptions | None = None
    seek: int | None = None
    steps: int = 0
    recording: Recording | None = None
    end_sweep: bool = False
    sweep: SweepPlanner | None = None


class Inbox:
    """The mailbox from a session's caller to its thread. `changed` guards every field."""

    def __init__(self, *, viewing: bool) -> None:
        self.viewing = viewing
        """See `Session`. It never changes."""
        self.changed = threading.Condition()
        self.commands = Commands()
        self.switches = Switches()
        self.opening: OpenRequest | None = None
        """The newest request, until it is settled. Commands wait meanwhile, for the new source."""
        self.settings = Settings()
        """The last that were accepted, with their defaults left open for the next source."""
        self.span: Span | None = None
        """The frequencies to zoom in on."""
        self.working: Commands | None = None
        """The commands that were taken out, until they have been carried out."""

    @property
    def busy(self) -> bool:
        return bool(self.opening or self.working or self.commands != Commands())

    @property
    def wanted(self) -> Settings:
        """The settings that will hold, unless something that has been asked for is refused."""
        asking = self.commands, self.opening, self.working
        return next((each.settings for each in asking if each and each.settings), self.settings)

    def take(self) -> Commands:
        """Take out the commands that are meant for the source that is open."""
        if self.opening and self.opening is not self.commands.reopen:
            return Commands()
        commands, self.commands = self.commands, Commands()
        self.working = None if commands == self.commands else commands
        return commands
