"""Where buckets are drawn: in a grid for each stage, or as the tree that DSFFT searched."""

import math
from itertools import count

import numpy as np
from PySide6.QtCore import QPointF, QRectF

from sfft_sdr.core.trace import MULTI_TON, SINGLE_TON, UNSEEN, ZERO_TON
from sfft_sdr.gui.lab.canvas import Bucket, Cell, Layout
from sfft_sdr.gui.lab.style import WAITING

TREE_MARGIN = 90
_OCCUPANCY = np.argsort([UNSEEN, ZERO_TON, WAITING, SINGLE_TON, MULTI_TON])
_SMALLEST_CELL, _LARGEST_CELL, _MOST_CELLS, _GAP, _TITLE = 5, 44, 2048, 16, 21


def fullest(kinds: np.ndarray, group: int) -> np.ndarray:
    """The fullest of each `group` of neighbours, so that no collision is lost in a small view."""
    ranks = np.pad(_OCCUPANCY[kinds], (0, -kinds.size % group)).reshape(-1, group)
    return ranks.argmax(axis=1) + np.arange(0, kinds.size, group)


def grid_layout(stages: list[np.ndarray], width: int, height: int) -> Layout:
    """A block of cells for each stage, read like text from bucket 0."""
    width, most = (width + _GAP) // len(stages) - _GAP, max(kinds.size for kinds in stages)
    room = {
        side: min(_MOST_CELLS, max(1, (width // side) * ((height - _TITLE) // side)))
        for side in range(_SMALLEST_CELL, _LARGEST_CELL + 1)
    }
    group, cells, titles = math.ceil(most / room[_SMALLEST_CELL]), [], []
    side = max(side for side in room if room[side] * group >= most)
    for place, kinds in enumerate(stages):
        left = place * (width + _GAP)
        text = f"B = {kinds.size}" + (f", {group} a cell" if group > 1 else " buckets")
        titles.append((QPointF(left, _TITLE - 6), text))
        for index, b in enumerate(fullest(kinds, group).tolist()):
            row, column = divmod(index, max(1, width // side))
            box = QRectF(left + column * side, _TITLE + row * side, side - 1, side - 1)
            cells.append(Cell(Bucket(kinds.size, b), kinds[b], box, None, group))
    return cells, titles


def tree_layout(layers: list[np.ndarray], roots: range, area: QRectF) -> Layout:
    """The examined nodes from `roots` down. Node b of a layer of B has the children b and b + B."""
    leaves, places = count(), dict[tuple[int, int], float]()

    def place(depth: int, node: int) -> float:
        children = (node, node + layers[depth].size) if layers[depth + 1 :] else ()
        below = [place(depth + 1, b) for b in children if layers[depth + 1][b] != UNSEEN]
        places[depth, node] = sum(below) / len(below) if below else next(leaves) + 0.5
        return places[depth, node]

    for root in roots:
        place(0, root)
    across, down = (area.width() - TREE_MARGIN) / next(leaves), area.height() / len(layers)
    side, boxes, cells = min(_LARGEST_CELL, across - 2, 0.6 * down), {}, []
    for (depth, node), x in sorted(places.items()):
        box = QRectF(TREE_MARGIN + x * across - side / 2, area.top() + depth * down, side, side)
        boxes[depth, node], kinds = box, layers[depth]
        above = boxes[depth - 1, node % (kinds.size // 2)] if depth else None
        parent = QPointF(above.center().x(), above.bottom()) if above else None
        cells.append(Cell(Bucket(kinds.size, node), kinds[node], box, parent))
    top = area.top() + side / 2 + 6
    return cells, [(QPointF(0, top + d * down), f"B = {k.size}") for d, k in enumerate(layers)]
