"""Where a channel's samples go: SigMF, a raw file or a pipe."""

import re
from pathlib import Path
from typing import Self

import numpy as np

from sfft_sdr.channel.extraction import Piece
from sfft_sdr.common.errors import BadValue
from sfft_sdr.common.notices import News, Notice
from sfft_sdr.common.outputs import claim, is_stream
from sfft_sdr.common.wording import counted
from sfft_sdr.drivers.samples import SampleFormat
from sfft_sdr.drivers.source import Source
from sfft_sdr.recorder.annotations import MOST_ANNOTATIONS
from sfft_sdr.recorder.files import paths_for
from sfft_sdr.recorder.metadata import Metadata, dated, global_fields

RAW_SUFFIXES = ".cu8", ".cs8", ".cs16", ".cf32"
_LONGEST_FILL_SECONDS = 1.0
"""A raw file cannot mark a gap, so that is filled with silence, up to this length."""


class ChannelFile:
    """Changes no file until it has samples. A bad name raises ValueError or OSError.

    A ``with`` block finishes it, and logs what it holds.
    """

    def __init__(
        self, out: Path, source: Source, at: float, width: float, *, force: bool = False
    ) -> None:
        suffix, self._source, self._at, self._width = out.suffix.lower(), source, at, width
        is_raw = suffix in RAW_SUFFIXES or is_stream(out)
        paths = [out] if is_raw else paths_for(out, sparse=False)
        if not is_raw and re.fullmatch(r"\.(?!sigmf$)[a-z]\w*", suffix):
            raise BadValue(
                f"{out} has no format of ours: end it in {', '.join(RAW_SUFFIXES)} or .sigmf-meta"
            )
        self._format = SampleFormat.named(suffix[1:] if suffix in RAW_SUFFIXES else "cf32")
        self._files = claim(paths, source.files, force=force)
        fields = global_fields("cf32_le", width)
        self._metadata = None if is_raw else Metadata(self._files[0], fields)
        self._written = self._missing = self._gaps = self._clipped = 0
        self._energy = self._rebuilt = self._rise = self._silent = self._silent_until = 0.0

    def add(self, piece: Piece) -> None:
        data, metadata, samples = self._files[-1], self._metadata, piece.samples
        gap = round((piece.gap_s or 0) * self._width) if self._written else 0
        is_gap = bool(self._written) and piece.gap_s is not None
        self._gaps, self._missing = self._gaps + is_gap, self._missing + gap
        if not metadata:
            fill = min(gap, round(_LONGEST_FILL_SECONDS * self._width))
            data.append(self._encoded(np.pad(samples, (fill, 0))))
        elif not self._written:
            metadata.begin(self._capture(piece), data, self._encoded(samples))
        else:
            if is_gap:
                metadata.add_capture(self._capture(piece))
            data.append(self._encoded(samples))
        self._mark_silences(piece)
        self._written += samples.size
        self._energy += float(np.vdot(samples, samples).real)
        if piece.noise_db is not None:
            self._rebuilt += samples.size
            self._rise += samples.size * 10 ** (piece.noise_db / 10)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with self._files[0], self._files[-1]:
            if self._metadata and self._written:
                self._metadata.save(final=True)
        if self._written:
            self._report()

    def _capture(self, piece: Piece) -> dict[str, object]:
        return {
            "core:sample_start": self._written,
            "core:global_index": self._written + self._missing,
            "core:frequency": self._at,
            **dated(self._source.time_at(self._source.sample_at(piece.start_s))),
        }

    def _mark_silences(self, piece: Piece) -> None:
        boxes = self._metadata.annotations if self._metadata else []
        for begin, end in piece.silenced:
            self._silent += max(0.0, end - max(begin, self._silent_until))
            self._silent_until = end
            start, stop = (
                max(0, self._written + round((time - piece.start_s) * self._width))
                for time in (begin, end)
            )
            if boxes and start <= boxes[-1]["core:sample_start"] + boxes[-1]["core:sample_count"]:
                start = boxes.pop()["core:sample_start"]
            if len(boxes) < MOST_ANNOTATIONS:
                span = {"core:sample_start": start, "core:sample_count": stop - start}
                boxes.append({**span, "core:label": "not rebuilt"})

    def _encoded(self, samples: np.ndarray) -> bytes:
        stored, parts = self._format, samples.view(np.float32)
        if stored.component.kind != "f":
            self._clipped += int(np.count_nonzero(np.abs(parts) > 1))
            parts = np.rint(parts.clip(*stored.rails) * stored.full_scale + stored.zero)
        return parts.astype(stored.component).tobytes()

    def _report(self) -> None:
        text = f"Extracted {self._written / self._width:.3f} s to {self._files[0].path}"
        if self._gaps:
            marked = "marked as captures" if self._metadata else "filled with up to 1 s of silence"
            gaps = counted(self._gaps, "gap")
            text += f", with {gaps} of {self._missing / self._width:.3f} s, {marked}"
        if self._silent:
            text += f". {self._silent:.3f} s could not be rebuilt"
        if self._rebuilt:
            text += f". Rebuilding cost {10 * np.log10(self._rise / self._rebuilt):.1f} dB of SNR"
        News(text).publish()
        steps = (self._energy / self._written) ** 0.5 * self._format.full_scale
        if self._clipped or (self._format.component.kind != "f" and steps < 1):
            cause = "clips in" if self._clipped else "is under one step of"
            Notice(f"the channel {cause} that format: write .cf32 to keep all of it").publish()
