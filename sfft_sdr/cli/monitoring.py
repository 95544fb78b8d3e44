"""The files that sum a scan up: its summary and its report."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from sfft_sdr.cli import process
from sfft_sdr.cli.scan_flags import ScanFlags
from sfft_sdr.common.interrupts import interrupted, interrupts_deferred
from sfft_sdr.common.outputs import claim
from sfft_sdr.monitor.history import History
from sfft_sdr.monitor.summary import Summary

_DRAWING_SECONDS = 30.0


@contextmanager
def summarising(flags: ScanFlags, inputs: Collection[Path]) -> Iterator[Summary]:
    """Claim the files, and write them however the block ends, unless no frame was read."""
    from sfft_sdr.gui.preferences import Preferences, default_path

    history = History(with_spectra=bool(flags.report))
    summary = Summary(history, flags.raster, Preferences(default_path()).bookmarks)
    paths = [path for path in (flags.summary, flags.report) if path]
    with ExitStack() as stack:
        files = [stack.enter_context(file) for file in claim(paths, inputs, force=flags.force)]
        if flags.report:
            from sfft_sdr.monitor.report import page

            process.allow_for_ending(_DRAWING_SECONDS)
        try:
            yield summary
        finally:
            if interrupted():
                summary.notes.append("The scan was interrupted.")
            with interrupts_deferred():
                if history.first and flags.summary:
                    files[0].rewrite(summary.as_csv())
                if history.first and flags.report:
                    files[-1].rewrite(page(summary, flags.selection))
