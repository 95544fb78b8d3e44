"""What the records of a sparse recording say, to and from JSON.

Fields that are missing or out of range raise one of `MALFORMED`.
"""

import math
from datetime import datetime
from typing import Any, NamedTuple

import sfft_sdr
from sfft_sdr.common.errors import integer
from sfft_sdr.core.request import Request, Stage
from sfft_sdr.drivers.offsets import Offsets
from sfft_sdr.drivers.source import UNBOUNDED, FrameInfo, Sampling, SourceError, SplitSampling
from sfft_sdr.drivers.tuning import Span

MALFORMED = (KeyError, OverflowError, TypeError, ValueError)

_LARGEST_FRAME = 1 << 27
_LARGEST_COUNT = (1 << 63) - 1

Fields = dict[str, Any]


class Header(NamedTuple):
    """What holds for every frame."""

    sampling: Sampling
    sample_rate: float
    datatype: str
    rails: Span
    offsets: Offsets = Offsets()


def header_fields(header: Header) -> Fields:
    sampling = header.sampling
    return {
        "recorder": f"sfft-sdr {sfft_sdr.__version__}",
        "sample_rate": header.sample_rate,
        "datatype": header.datatype,
        "rails": None if header.rails == UNBOUNDED else header.rails,
        "n": sampling.request.n,
        "request": _request_fields(sampling.request),
        "algorithm": sampling.algorithm,
        "design": dict(sampling.design),
        "window": sampling.window,
        "budget": sampling.budget,
        "rbw": sampling.rbw,
        "splits": {band: _split_fields(split) for band, split in sampling.splits.items()},
        **header.offsets.fields(),
    }


def parse_header(fields: Fields) -> Header:
    n = integer("n", fields["n"], 1, _LARGEST_FRAME)
    splits = dict(fields.get("splits", {}))
    sampling = Sampling(
        request=_parse_request(n, fields["request"]),
        algorithm=str(fields["algorithm"]),
        design=dict(fields["design"]),
        window=str(fields["window"]),
        budget=_finite(fields["budget"]),
        rbw=fields.get("rbw", "off"),
        splits={band: _parse_split(n, split) for band, split in splits.items()},
    )
    if (rate := _finite(fields["sample_rate"])) <= 0:
        raise ValueError(f"the sample rate is {rate}")
    rails = Span(*map(_finite, fields["rails"])) if fields["rails"] else UNBOUNDED
    try:
        offsets = Offsets.from_fields(fields)
    except SourceError as error:
        raise ValueError(str(error)) from None
    return Header(sampling, rate, str(fields["datatype"]), rails, offsets)


def frame_fields(info: FrameInfo, further: list[Request], time: datetime | None) -> Fields:
    return {
        "index": info.index,
        "center_hz": info.center_hz,
        "dc_spike": info.dc_spike,
        "observed": info.observed,
        "samples_discarded": info.samples_discarded,
        "after_outage": info.after_outage,
        "further": [_request_fields(request) for request in further],
        **({"repeated": info.repeated} if info.repeated else {}),
        **({"clock_offset": info.clock_offset} if info.clock_offset else {}),
        **({"datetime": time.isoformat()} if time else {}),
    }


def parse_frame(fields: Fields, start: int, header: Header) -> tuple[FrameInfo, list[Request]]:
    """The frame's place, and all its requests in the order of their samples."""
    first = header.sampling.request
    info = FrameInfo(
        index=integer("index", fields["index"], 0, _LARGEST_COUNT),
        start_sample=start,
        n=first.n,
        center_hz=_finite(fields["center_hz"]),
        sample_rate=header.sample_rate,
        dc_spike=bool(fields["dc_spike"]),
        observed=_finite(fields["observed"]),
        samples_discarded=integer("discarded", fields["samples_discarded"], 0, _LARGEST_COUNT),
        repeated=integer("repeated", fields.get("repeated", 0), 0, first.n - 1),
        after_outage=bool(fields.get("after_outage")),
        clock_offset=_finite(fields.get("clock_offset", 0)),
    )
    return info, [first, *(_parse_request(first.n, stages) for stages in fields["further"])]


def _split_fields(split: SplitSampling) -> Fields:
    return {
        "segments": vars(split.segments),
        "segment_length": split.segment_length,
        "lines": split.lines and _request_fields(split.lines),
        "design": dict(split.design),
    }


def _parse_split(n: int, fields: Fields) -> SplitSampling:
    return SplitSampling(
        segments=_parse_request(n, [fields["segments"]]).stages[0],
        segment_length=integer("segment_length", fields["segment_length"], 1, n),
        lines=_parse_request(n, fields["lines"]) if fields["lines"] else None,
        design=dict(fields["design"]),
    )


def _request_fields(request: Request) -> list[Fields]:
    return list(map(vars, request.stages))


def _parse_stage(n: int, stage: Fields) -> Stage:
    shifts = tuple(integer("a shift", shift, 0, 2 * n) for shift in stage["shifts"])
    return Stage(integer("buckets", stage["buckets"], 1, n), shifts)


def _parse_request(n: int, stages: list[Fields]) -> Request:
    return Request(n, tuple(_parse_stage(n, stage) for stage in stages))


def _finite(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError(f"{value} is not a finite number")
    return float(value)
