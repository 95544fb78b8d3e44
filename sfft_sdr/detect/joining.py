"""Joins the detections of the PSD and of the packets, so that each signal is there once."""

from sfft_sdr.detect.detection import Detection, wrapped
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE, LONGEST_PACKET_FRAMES


def chain(trains: list[Detection], packets: list[Detection], pause: float) -> list[Detection]:
    """Let each of the `packets` continue one of the `trains`, or else begin another."""
    for packet in sorted(packets):
        recent = (i for i, train in enumerate(trains) if packet.start - train.stop <= pause)
        near = [i for i in recent if _continues(trains[i], packet)]
        if near:
            best = min(near, key=lambda i: abs(trains[i].centre - packet.centre))
            trains[best] = trains[best].continued(packet)
        else:
            trains.append(packet)
    return trains


def _continues(train: Detection, packet: Detection) -> bool:
    """A narrow, dense packet in a wide one's band is another, unless they share their time."""
    narrow, wide = sorted((train.width, packet.width))
    low, high = sorted(each.power / each.width for each in (train, packet))
    is_alike = wide < CONTRAST * narrow or high < CONTRAST * low
    if packet.start > train.stop:
        return is_alike and abs(wrapped(train.centre - packet.centre)) < wide / 2
    common = min(train.stop, packet.stop) - packet.start
    return train.meets(packet) and (is_alike or not common or 2 * common > train.stop - train.start)


def join(
    steady: list[Detection], packets: list[Detection], n: int, reach: float
) -> list[Detection]:
    """A look lasts from `reach` samples before the middle of its frame of `n` to as many after.

    The PSD sees a packet only if a look falls into it, and then cannot time it. The packets see a
    steady signal only while it is new. Whichever has seen all of a signal describes it.
    """
    signals = [each for each in steady if each.kind == "signal"]
    kept = [
        each
        for each in steady
        if not _is_glimpse(each, packets, n, reach) and not _is_click(each, signals, n)
    ]
    own = []
    for packet in packets:
        hosts = (i for i, each in enumerate(kept) if _is_part(packet, each, n))
        if (i := next(hosts, None)) is None:
            own.append(packet)
        elif abs(packet.start - kept[i].start) < n and packet.stop > kept[i].start + n:
            kept[i] = kept[i]._replace(start=packet.start)
    return kept + own


def _is_glimpse(found: Detection, packets: list[Detection], n: int, reach: float) -> bool:
    """Whether its looks all fell into packets that were in its band, or that splattered into it."""
    first, last = found.start + n / 2, found.stop - n / 2
    if not packets or found.kind == "passband":
        return False
    is_brief = found.stop - found.start <= LONGEST_PACKET_FRAMES * n

    def is_hit(look: float) -> bool:
        during = (p for p in packets if p.start - reach < look < p.stop + reach)
        return any(_outshines(packet, found, is_brief=is_brief) for packet in during)

    looks = range(int(first), int(last) + 1, n)
    if is_hit(first) and is_hit(last):
        return CONTRAST * sum(map(is_hit, looks)) >= len(looks)
    if not is_brief:
        return False
    # A click or a neighbour may have added a look, which has then diluted its power.
    own = [p for p in packets if found.meets(p) and p.power > 2 * found.power]
    seen = sum(p.power for p in own for look in looks if p.start - reach < look < p.stop + reach)
    return 2 * seen > len(looks) * found.power


def _outshines(packet: Detection, found: Detection, *, is_brief: bool) -> bool:
    """A lasting signal is left to the PSD, unless its pauses have lowered the power that it reads."""
    if packet.power > CONTRAST**2 * found.power:
        return is_brief or found.meets(packet, packet.width)
    if is_brief:
        return found.meets(packet) and CONTRAST * packet.power > found.power
    return (
        found.meets(packet)
        and packet.power > 2 * found.power
        and packet.width < CONTRAST * found.width
    )


def _is_click(found: Detection, others: list[Detection], n: int) -> bool:
    """Whether it is one look, at which a much stronger signal switched."""
    return found.stop - found.start <= n and any(
        other.power > DYNAMIC_RANGE * found.power
        and other.stop - other.start > n
        and (abs(other.start - found.start) <= n or abs(other.stop - found.stop) <= n)
        for other in others
    )


def _is_part(packet: Detection, steady: Detection, n: int) -> bool:
    """Whether it is that signal's beginning, or a swing of its modulation into its skirts."""
    if (
        steady.kind == "passband"
        or not steady.start - n <= packet.start < packet.stop <= steady.stop + n
    ):
        return False
    if packet.meets(steady):
        return packet.power < CONTRAST * steady.power
    below, above = steady.skirts
    return (
        packet.power < steady.power / 2 and -below < wrapped(packet.centre - steady.centre) < above
    )
