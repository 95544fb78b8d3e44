"""A capture in the making, from pieces that may be missing, repeated or foreign."""

import numpy as np

from sfft_sdr.core.request import Request
from sfft_sdr.drivers.gather.payloads import PAIR, Piece


def size_of(request: Request) -> int:
    """The samples that cross the link for it. One that two stages share crosses twice."""
    return sum(stage.size for stage in request.stages)


class Assembly:
    """The samples of `request` from one `frame`. `pairs` is good once no `gaps` are left."""

    def __init__(self, frame: int, request: Request) -> None:
        self.frame = frame
        self.request = request
        self.pairs = np.empty(size_of(request), PAIR)
        self.gaps = [range(self.pairs.size)]
        self.received = 0
        """Samples that arrived for it, repeats included."""

    def add(self, piece: Piece) -> bool:
        """Take a piece in if it belongs here, and say whether it brought anything new."""
        if (piece.frame, piece.total) != (self.frame, self.pairs.size):
            return False
        self.pairs[piece.offset : piece.end] = piece.pairs
        self.received += piece.pairs.size
        before = self.gaps
        self.gaps = [
            part
            for gap in before
            for part in (
                range(gap.start, min(gap.stop, piece.offset)),
                range(max(gap.start, piece.end), gap.stop),
            )
            if part
        ]
        return self.gaps != before
