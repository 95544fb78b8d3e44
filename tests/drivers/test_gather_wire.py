"""The parser and the decoders, on sound, damaged, truncated and oversized messages."""

import struct

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sfft_sdr.core.request import Request, Stage
from sfft_sdr.drivers.gather.captures import Assembly, CommandLimits, Division
from sfft_sdr.drivers.gather.messages import (
    Info,
    Message,
    Parser,
    Piece,
    decode_error,
    decode_started,
    encode_fetch,
)
from support.gather_standin import framed

MAGIC = b"\xa5SFG"
noise = st.lists(st.binary(max_size=30) | st.sampled_from([MAGIC, MAGIC[:2]]), max_size=5).map(
    b"".join
)
messages = st.builds(Message, st.integers(0, 255), st.integers(0, 65535), noise, st.just(1))
chunk_sizes = st.integers(1, 200)


def parse(data, chunk):
    parser, found = Parser(), []
    for at in range(0, len(data), chunk):
        found += parser.feed(data[at : at + chunk])
        assert len(parser._buffer) < 65536 + 20
    return found + parser.flush()


@st.composite
def damaged(draw):
    """Bytes that were a message. More than the last is cut, as chance could supply that one."""
    message = draw(messages)
    data = bytearray(framed(*message))
    at = draw(st.integers(0, len(data) - 2))
    match draw(st.sampled_from(["flip", "cut", "lose", "oversize"])):
        case "flip":
            data[at] ^= draw(st.integers(1, 255))
        case "cut":
            del data[at:]
        case "lose":
            del data[at : at + 2]
        case "oversize":
            return framed(*message, length=draw(st.integers(len(message.payload) + 9, 2**32 - 1)))
    return bytes(data)


@given(st.lists(messages), chunk_sizes)
def test_messages_come_through_however_the_bytes_are_cut(sent, chunk):
    data = b"".join(framed(*message) for message in sent)
    assert b"".join(message.encode() for message in sent) == data
    assert Parser().feed(data) == parse(data, chunk) == sent


@given(st.lists(st.tuples(damaged() | noise, messages)), damaged(), chunk_sizes)
def test_damage_costs_only_the_messages_that_it_touches(pairs, tail, chunk):
    data = b"".join(junk + framed(*message) for junk, message in pairs) + tail
    assert parse(data, chunk) == [message for _, message in pairs]


def test_no_single_wrong_bit_passes():
    data = framed(0x83, 7, bytes(range(40)))
    for bit in range(8 * len(data)):
        wrong = (int.from_bytes(data, "little") ^ 1 << bit).to_bytes(len(data), "little")
        assert parse(wrong + data, 1000) == [Message(0x83, 7, bytes(range(40)))]


def test_an_oversized_message_is_not_waited_for():
    largest, small = framed(1, 1, bytes(65536)), framed(1, 2)
    assert [m.tag for m in Parser().feed(largest + framed(1, 3, bytes(65537)) + small)] == [1, 2]
    assert [m.tag for m in Parser().feed(framed(1, 3, length=2**32 - 1) + small)] == [2]


@given(st.binary(max_size=40) | st.binary(min_size=130, max_size=150))
def test_decoders_take_any_payload(payload):
    if info := Info.decode(payload):
        assert min(info.rate.value, info.full_scale, info.most_held, info.most_fetches) > 0
    if piece := Piece.decode(payload):
        assert 0 <= piece.offset < piece.end <= piece.total
    assert decode_started(payload) != 0
    assert decode_error(payload)[1].isprintable()


@given(
    st.lists(
        st.tuples(st.integers(4, 5), st.integers(8, 9), st.integers(0, 9), st.integers(0, 8)),
        max_size=40,
    )
)
def test_a_capture_is_complete_only_with_all_of_its_own_pieces(pieces):
    assembly, covered = Assembly(5, Request(8, (Stage(4, (0, 1)),))), set()
    for frame, total, offset, size in pieces:
        values = np.arange(offset, offset + size, dtype="<u4") + 100 * frame + 1000 * total
        if piece := Piece.decode(struct.pack("<QII", frame, total, offset) + values.tobytes()):
            assembly.add(piece)
        if (frame, total) == (5, 8) and offset + size <= 8:
            covered.update(range(offset, offset + size))
        missing = [at for at in range(8) if at not in covered]
        assert np.flatnonzero(assembly.missing).tolist() == missing
        run = [at for count, at in enumerate(missing) if at == missing[0] + count]
        assert list(assembly.first_gap()) == run
    assert all(assembly.pairs[at] == 8500 + at for at in covered)


shifts = st.lists(st.integers(-70, 70), min_size=1, max_size=30).map(tuple)
stages = st.lists(st.builds(Stage, st.sampled_from([1, 4, 64]), shifts), min_size=1, max_size=6)


@given(
    stages, st.builds(CommandLimits, st.integers(1, 200), st.integers(1, 7), st.integers(38, 900))
)
def test_a_request_is_divided_only_to_keep_within_the_limits(stages, limits):
    def fits(request):
        return (
            sum(len(stage.shifts) for stage in request.stages) <= limits.shifts
            and len(request.stages) <= limits.stages
            and len(encode_fetch(1, 0, range(0), request)) <= limits.payload_bytes
        )

    request = Request(64, tuple(stages))
    division = Division(request, limits)
    assert all(map(fits, division.parts))
    assert (division.parts == [request]) == fits(request)
    joined = division.join([part.positions for part in division.parts])
    np.testing.assert_array_equal(joined, request.positions)
