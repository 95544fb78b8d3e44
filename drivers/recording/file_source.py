"""What the sources that play a file have in common."""

from sfft_sdr.drivers.source import Source, SourceError
from sfft_sdr.drivers.tuning import Tuning

__all__ = ["FileSource"]


class FileSource(Source):
    """A source with a `length`, which can go to any sample in it."""

    seekable = True
    _tuning: Tuning

    @property
    def tuning(self) -> Tuning:
        return self._tuning

    def _checked(self, sample: int) -> int:
        if not 0 <= sample <= (self.length or 0):
            raise SourceError(f"{self.name} has no sample {sample}: give 0 to {self.length}")
        return sample
