"""Joins the detections of the PSD and of the packets, so that each signal is there once."""

from sfft_sdr.detect.detection import Detection
from sfft_sdr.detect.options import CONTRAST, DYNAMIC_RANGE, LONGEST_PACKET_FRAMES


def chain(trains: list[Detection], packets: list[Detection], pause: float) -> None:
    """Let each of the `packets` continue one of the `trains`, or else begin another."""
    for packet in sorted(packets):
        recent = (i for i, train in enumerate(trains) if packet.start - train.stop <= pause)
        near = [i for i in recent if _continues(trains[i], packet)]
        if near:
            best = min(near, key=lambda i: abs(trains[i].centre - packet.centre))
            trains[best] = trains[best].continued(packet)
        else:
            trains.append(packet)


def _continues(train: Detection, packet: Detection) -> bool:
    narrow, wide = sorted((train.width, packet.width))
    if packet.start <= train.stop < packet.stop:
        return train.meets(packet)
    return wide < CONTRAST * narrow and train.meets(packet, -narrow / CONTRAST)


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
    during = [p for p in packets if p.start - reach < last and p.stop + reach > first]
    if not during or found.kind == "passband":
        return False
    is_brief = found.stop - found.start <= LONGEST_PACKET_FRAMES * n
    causes = [
        packet
        for packet in during
        if (found.meets(packet) and CONTRAST * packet.power > found.power)
        or (is_brief and packet.power > DYNAMIC_RANGE * found.power)
    ]
    looks = range(int(first), int(last) + 1, n)
    hit = [any(p.start - reach < look < p.stop + reach for p in causes) for look in looks]
    return all(hit[:1] + hit[-1:]) and CONTRAST * sum(hit) > len(hit)


def _is_click(found: Detection, others: list[Detection], n: int) -> bool:
    """Whether it is one look, at which a much stronger signal switched."""
    return found.stop - found.start <= n and any(
        other.power > DYNAMIC_RANGE * found.power
        and other.stop - other.start > n
        and (abs(other.start - found.start) <= n or abs(other.stop - found.stop) <= n)
        for other in others
    )


def _is_part(packet: Detection, steady: Detection, n: int) -> bool:
    return (
        steady.kind != "passband"
        and steady.start - n <= packet.start
        and packet.stop <= steady.stop + n
        and packet.meets(steady)
        and packet.power < CONTRAST * steady.power
    )
