"""Joins the detections of the PSD and of the packets, so that each signal is there once."""

from functools import reduce

from sfft_sdr.detect.bands import cells_of
from sfft_sdr.detect.detection import Detection, wrapped
from sfft_sdr.detect.options import (
    CONTRAST,
    DROPOUT_FRAMES,
    DYNAMIC_RANGE,
    LONGEST_PACKET_FRAMES,
    WIDEST_SIGNAL,
)
from sfft_sdr.measure.psd import Psd


def chain(trains: list[Detection], packets: list[Detection], pause: float) -> list[Detection]:
    """Let each of the `packets` continue one of the `trains`, or else begin another."""
    for packet in sorted(packets):
        recent = (i for i, train in enumerate(trains) if packet.start - train.stop <= pause)
        near = [i for i in recent if _continues(trains[i], packet)]
        if near:
            joined = reduce(Detection.continued, [trains[i] for i in near], packet)
            trains[:] = [train for i, train in enumerate(trains) if i not in near] + [joined]
        else:
            trains.append(packet)
    return trains


def _continues(train: Detection, packet: Detection) -> bool:
    """A narrow, dense packet in a wide one's band is another, unless they share their time.

    One with the wide one's very power is a tone of the same FSK.
    """
    narrow, wide = sorted((train.width, packet.width))
    low, high = sorted((train.density, packet.density))
    is_tone = 2 / 3 < train.power / packet.power < 3 / 2 and wide > CONTRAST * narrow
    is_alike = wide < CONTRAST * narrow or high < CONTRAST * low or is_tone
    if packet.start > train.stop:
        reach = wide if is_tone else wide / 2
        return is_alike and abs(wrapped(train.centre - packet.centre)) < reach
    common = (min(train.stop, packet.stop) - packet.start) / (train.stop - train.start)
    return train.meets(packet, wide / 2 if is_tone else 0) and (is_alike or 2 * common > 1)


def refutes(psd: Psd, middle: float, packet: Detection) -> bool:
    """Whether a packet was on during the look at the time `middle`, and is not in its PSD.

    It is then an alias, of which the PSD has none.
    """
    cells, reach = psd.power.size, psd.power.size * psd.averages / 4
    if not packet.start < middle - reach < middle + reach < packet.stop:
        return False
    low, high = (int((packet.centre + 0.5 + side * packet.width) * cells) for side in (-1, 1))
    return bool(CONTRAST * cells_of(psd.power, (low - 1, high + 3)).sum() < packet.power)


def join(
    steady: list[Detection],
    packets: list[Detection],
    n: int,
    reach: float,
    span: tuple[float, float],
) -> list[Detection]:
    """Looks last `reach` samples each side of the middle of their frames of `n`, within `span`.

    The PSD sees a packet only if a look falls into it, and then cannot time it. The packets see a
    steady signal only while it is new. Whichever has seen all of a signal describes it.
    """
    signals = [each for each in steady if each.kind == "signal"]
    kept = [
        each
        for each in steady
        if not _is_glimpse(each, packets, n, reach, span)
        and not (_is_click(each, signals, n) or _is_ramp(each, packets, n))
    ]
    own = []
    for packet in packets:
        hosts = (i for i, each in enumerate(kept) if _is_part(packet, each, n))
        if (i := next(hosts, None)) is None:
            own.append(packet)
        elif _begins(packet, kept[i], n, span[0]):
            kept[i] = kept[i]._replace(start=packet.start)
    wide = [each for each in own if 2 * each.duty > 1 and each.stop - each.start > n]
    own = [p for p in own if not any(2 * p.width < w.width and _is_part(p, w, 0) for w in wide)]
    return kept + own


def _is_glimpse(
    found: Detection, packets: list[Detection], n: int, reach: float, span: tuple[float, float]
) -> bool:
    """Whether its looks all fell into packets that were in its band, or that splattered into it."""
    if not packets or found.kind == "passband":
        return False
    looks = range(int(found.start + n / 2), int(found.stop - n / 2) + 1, n) or [found.stop - n / 2]
    is_brief = len(looks) <= LONGEST_PACKET_FRAMES
    may_be_splatter = is_brief and (found.start, found.stop) != span

    def causes(look: float) -> list[Detection]:
        near = (p for p in packets if p.start - reach < look < p.stop + reach)
        return [p for p in near if outshines(p, look)]

    def outshines(packet: Detection, look: float) -> bool:
        if packet.power * (1 if may_be_splatter else packet.duty) > CONTRAST**2 * found.power:
            clicks = 2 * packet.duty < 1 or not packet.start + reach < look < packet.stop - reach
            is_near = found.meets(packet, packet.width if is_brief or clicks else 0)
            return is_near or (clicks and may_be_splatter)
        if is_brief and 2 * packet.duty > 1:
            in_look = packet.power * min(1, (packet.stop - packet.start) / reach)
            return found.meets(packet, packet.width / 2) and CONTRAST * in_look > found.power
        if may_be_splatter:
            return found.meets(packet) and 2 * packet.power > found.power
        # A lasting signal is left to the PSD, unless its pauses have lowered the power it reads.
        is_coeval = 2 * packet.duty > 1 and found.start > span[0] and found.stop < span[1]
        is_alike = found.meets(packet) and (is_coeval or packet.width < CONTRAST * found.width)
        return is_alike and packet.power * min(1 / 2, CONTRAST * packet.duty) > found.power

    if causes(looks[0]) and causes(looks[-1]):
        return CONTRAST * sum(bool(causes(look)) for look in looks) >= len(looks)
    # A click or a neighbour may have added a look, which has then diluted its power.
    widest = CONTRAST * found.width if len(looks) > DROPOUT_FRAMES + 1 else 1
    seen = (
        p.power
        for look in looks
        for p in causes(look)
        if found.meets(p) and p.power > 2 * found.power and p.width <= widest
    )
    return is_brief and 2 * sum(seen) > len(looks) * found.power


def _is_click(found: Detection, others: list[Detection], n: int) -> bool:
    """Whether it is one look, at which a much stronger signal switched."""
    return found.stop - found.start <= n and any(
        other.power > DYNAMIC_RANGE * found.power
        and other.stop - other.start > n
        and (abs(other.start - found.start) <= n or abs(other.stop - found.stop) <= n)
        for other in others
    )


def _is_ramp(found: Detection, packets: list[Detection], n: int) -> bool:
    """Whether it is one look, of the frame in which a packet of its band rose or died away."""
    return found.stop - found.start <= n and any(
        p.power > found.power
        and p.width < CONTRAST * max(found.width, *found.skirts)
        and p.meets(found)
        and max(p.start, found.start) < min(p.stop, found.stop)
        for p in packets
    )


def _begins(packet: Detection, steady: Detection, n: int, earliest: float) -> bool:
    """Whether it times that signal's start. Swings do not, of one that was on from the first."""
    is_first = abs(packet.start - steady.start) < n and packet.stop > steady.start + n
    return is_first and (steady.start > earliest or packet.duty > 0.9)


def _is_part(packet: Detection, steady: Detection, n: int) -> bool:
    """Whether it is that signal's beginning, or a swing of its modulation into its skirts."""
    if (
        steady.kind == "passband"
        or packet.width > max(WIDEST_SIGNAL, CONTRAST * steady.width)
        or not steady.start - n <= packet.start < packet.stop <= steady.stop + n
    ):
        return False
    if packet.meets(steady, packet.width * (CONTRAST**2 * packet.width < steady.width)):
        return packet.power < CONTRAST * steady.power
    below, above = steady.skirts
    return (
        packet.power < steady.power / 2 and -below < wrapped(packet.centre - steady.centre) < above
    )
