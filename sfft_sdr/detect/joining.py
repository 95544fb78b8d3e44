"""Joins the detections of the PSD and of the packets, so that each signal is there once."""

from functools import reduce

from sfft_sdr.detect.bands import cells_of
from sfft_sdr.detect.detection import Detection, wrapped
from sfft_sdr.detect.options import (
    CONTRAST,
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
    common = (min(train.stop, packet.stop) - packet.start) / (train.stop - train.start)
    relieves = is_tone and packet.start - train.stop < packet.stop - packet.start
    reach = 2 / 3 * wide if relieves else (wide + narrow * (common >= 0)) / 2
    return abs(wrapped(train.centre - packet.centre)) < reach and (is_alike or 2 * common > 1)


def refutes(psd: Psd, middle: float, packet: Detection, found: list[Detection]) -> bool:
    """Whether what was `found` in its band fills most of the look at `middle`, but not its PSD.

    It is then an alias. So is a tone's end, if it was coherent with another in its bucket.
    """
    cells, reach = psd.power.size, psd.power.size * psd.averages / 4
    times = (
        min(each.stop, middle + reach) - max(each.start, middle - reach)
        for each in found
        if each.centre == packet.centre
    )
    if sum(time for time in times if time > 0) < 2 / 3 * 2 * reach:  # Its ends are blurred.
        return False
    low, high = (int((packet.centre + 0.5 + side * packet.width / 2) * cells) for side in (-1, 1))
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
    kept = [each for each in steady if not _is_glimpse(each, packets, n, reach, span)]
    own, tones = [], [d for d in steady if d.origin == "lines" and d not in kept]
    starts: dict[int, float] = {}
    for packet in packets:
        hosts = (i for i, each in enumerate(kept) if _is_part(packet, each, n))
        if (i := next(hosts, None)) is None:
            own.append(_sharpened(packet, tones) if packet.width * reach < CONTRAST else packet)
        elif abs(packet.start - kept[i].start) < n < packet.stop - kept[i].start and (
            2 * packet.power * packet.duty > kept[i].power  # It is no mere swing.
        ):
            starts[i] = min(packet.start, starts.get(i, packet.start))
    for i, start in starts.items():
        kept[i] = kept[i]._replace(start=start)
    return kept + own


def _sharpened(packet: Detection, tones: list[Detection]) -> Detection:
    """A carrier is measured by the lines of any frames that it has all but filled."""
    for tone in tones:
        common = min(tone.stop, packet.stop) - max(tone.start, packet.start)
        if packet.meets(tone) and common > 0.9 * (tone.stop - tone.start):
            return packet._replace(centre=tone.centre, power=tone.power)
    return packet


def _is_glimpse(
    found: Detection, packets: list[Detection], n: int, reach: float, span: tuple[float, float]
) -> bool:
    """Whether packets explain its first and its last look, by their band or by their clicks."""
    is_brief = found.stop - found.start <= LONGEST_PACKET_FRAMES * n
    may_be_splatter = is_brief and (found.start, found.stop) != span

    def touches(packet: Detection, look: float) -> bool:
        return packet.start - reach < look < packet.stop + reach

    def explains(packet: Detection, look: float) -> bool:
        if not touches(packet, look):
            # A look in the frame in which a stronger packet begins or ends has caught its ramp.
            is_alike = packet.meets(found) and packet.width < CONTRAST * sum(found.skirts)
            is_then = packet.start < found.start + n and found.stop - n < packet.stop
            return is_alike and is_then and is_brief and packet.power > found.power
        if packet.power * (1 if may_be_splatter else packet.duty) > CONTRAST**2 * found.power:
            clicks = 2 * packet.duty < 1 or not packet.start + reach < look < packet.stop - reach
            is_near = found.meets(packet, packet.width if is_brief or clicks else 0)
            # The spectrum of a click falls with the square of the distance.
            needed = found.density * wrapped(found.centre - packet.centre) ** 2 * reach
            return is_near or (clicks and may_be_splatter and needed < packet.power)
        if may_be_splatter or (is_brief and 2 * packet.duty > 1):
            in_look = packet.power * min(1, (packet.stop - packet.start) / reach)
            return found.meets(packet, packet.width / 2) and CONTRAST * in_look > found.power
        # A lasting signal is left to the PSD, unless its pauses have cut its power or its time.
        is_coeval = 2 * packet.duty > 1 and found.start > span[0] and found.stop < span[1]
        is_alike = found.meets(packet) and (is_coeval or packet.width < CONTRAST * found.width)
        share = 1 / 2 if _is_within(packet, found, n) else 2
        return is_alike and packet.power * min(share, CONTRAST * packet.duty) > found.power

    ends = found.start + n / 2, found.stop - n / 2
    if all(any(explains(packet, end) for packet in packets) for end in ends):
        return found.kind != "passband"
    # Looks between time slots, or one that a click has added, have diluted its power.
    stronger = [p for p in packets if 2 * p.power > 3 * found.power and found.meets(p)]
    looks = range(int(ends[0]), int(ends[1]) + 1, n) if stronger else ()

    def share(packet: Detection, look: float) -> float:
        return explains(packet, look) if may_be_splatter else packet.duty * touches(packet, look)

    seen = [sum(p.power * share(p, look) for p in stronger) for look in looks]
    is_whole = may_be_splatter or all(seen[:1] + seen[-1:])
    return is_whole and len(looks) * found.power < 2 * sum(seen)


def _is_within(packet: Detection, steady: Detection, n: int) -> bool:
    return steady.start - n <= packet.start < packet.stop <= steady.stop + n


def _is_part(packet: Detection, steady: Detection, n: int) -> bool:
    """Whether it is that signal's beginning, or a swing of its modulation into its skirts."""
    if (
        not _is_within(packet, steady, n)
        or steady.kind == "passband"
        or packet.width > max(WIDEST_SIGNAL, CONTRAST * steady.width)
    ):
        return False
    if packet.meets(steady, min(packet.width, steady.width / CONTRAST**2)):
        is_like = packet.width < CONTRAST * sum(steady.skirts)
        return packet.power < (CONTRAST if is_like else 1 / 2) * steady.power
    is_click = DYNAMIC_RANGE * packet.power < steady.power
    slack = packet.width if is_click else min(packet.width / 2, steady.width / 8)
    below, above = (skirt + slack for skirt in steady.skirts)
    return (
        2 * packet.power < steady.power and -below < wrapped(packet.centre - steady.centre) < above
    )
