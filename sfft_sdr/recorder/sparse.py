"""Only the sample sets, in the format that `drivers.sparse` reads."""

from sfft_sdr.drivers.sparse.fields import Header, frame_fields, header_fields
from sfft_sdr.drivers.sparse.records import PREAMBLE, pack_record
from sfft_sdr.recorder.files import FrameFile
from sfft_sdr.sensing.reading import Reading


class SparseWriter:
    def __init__(self, file: FrameFile, header: Header) -> None:
        self._file = file
        file.append(PREAMBLE + pack_record(0, header_fields(header)))

    def write(self, reading: Reading, samples: bytes) -> None:
        fields = frame_fields(reading.frame, reading.requests[1:])
        self._file.append(pack_record(reading.frame.start_sample, fields, samples))

    def finish(self) -> None:
        """The format has no index or trailer, so it is complete after every frame."""
