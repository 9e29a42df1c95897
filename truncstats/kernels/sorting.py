"""Sorting inside kernels, where NumPy's fast routines are out of reach."""

import numpy as np

from truncstats.arrays import Floats, Ints
from truncstats.kernels.jit import kernel

_SHORT_RUN = 24


@kernel
def buckets(ranks: Ints, size: int) -> tuple[Ints, Ints]:
    """Counting sort: the subjects of rank k are ``order[start[k]:start[k + 1]]``."""
    start = np.zeros(size + 2, dtype=np.intp)
    for rank in ranks:
        start[rank + 2] += 1
    for rank in range(2, size + 2):
        start[rank] += start[rank - 1]
    order = np.empty(ranks.size, dtype=np.intp)
    for subject in range(ranks.size):
        order[start[ranks[subject] + 1]] = subject
        start[ranks[subject] + 1] += 1
    return order, start


@kernel
def _radix_pass(source: Ints, target: Ints, shift: int, bits: int) -> None:
    mask = (1 << bits) - 1
    start = np.zeros(mask + 2, dtype=np.int64)
    for item in source:
        start[((item >> shift) & mask) + 1] += 1
    for digit in range(mask):
        start[digit + 1] += start[digit]
    for item in source:
        digit = (item >> shift) & mask
        target[start[digit]] = item
        start[digit] += 1


@kernel
def _heap_sort(values: Floats, order: Ints) -> None:
    def sift_down(parent: int, end: int) -> None:
        while 2 * parent + 1 < end:
            child = 2 * parent + 1
            if child + 1 < end and values[child + 1] > values[child]:
                child += 1
            if values[parent] >= values[child]:
                break
            values[parent], values[child] = values[child], values[parent]
            order[parent], order[child] = order[child], order[parent]
            parent = child

    for parent in range(values.size // 2 - 1, -1, -1):
        sift_down(parent, values.size)
    for end in range(values.size - 1, 0, -1):
        values[0], values[end] = values[end], values[0]
        order[0], order[end] = order[end], order[0]
        sift_down(0, end)


@kernel
def radix_sort(values: Floats) -> tuple[Floats, Ints]:
    """The values in ascending order, and where each came from.

    Two radix passes sort them into cells of equal width, so many that few cells hold more than
    one value; those few are then put in order. O(n) on smooth data and O(n log n) at worst.
    """
    n, low, high = values.size, np.inf, -np.inf
    for value in values:
        if abs(value) < np.inf:
            low, high = min(low, value), max(high, value)
    bits = 3
    while 1 << (2 * bits) < 16 * n and bits < 15:
        bits += 1
    last_cell = float((1 << (2 * bits)) - 1)
    scale = last_cell / (high - low) if high > low else 1.0

    packed, order = np.empty(n, dtype=np.int64), np.empty(n, dtype=np.int64)
    for row in range(n):
        cell = (values[row] - low) * scale
        packed[row] = (int(min(cell, last_cell) if cell > 0 else 0.0) << 32) | row
    _radix_pass(packed, order, 32, bits)
    _radix_pass(order, packed, 32 + bits, bits)
    ordered = np.empty(n)
    for position in range(n):
        order[position] = packed[position] & 0xFFFFFFFF
        ordered[position] = values[order[position]]

    position = 1
    while position < n:
        if ordered[position] < ordered[position - 1]:
            start, stop, cell = position, position + 1, packed[position] >> 32
            while start > 0 and packed[start - 1] >> 32 == cell:
                start -= 1
            while stop < n and packed[stop] >> 32 == cell:
                stop += 1
            if stop - start > _SHORT_RUN:
                _heap_sort(ordered[start:stop], order[start:stop])
            for unplaced in range(start + 1, stop):
                value, row, slot = ordered[unplaced], order[unplaced], unplaced
                while slot > start and ordered[slot - 1] > value:
                    ordered[slot], order[slot] = ordered[slot - 1], order[slot - 1]
                    slot -= 1
                ordered[slot], order[slot] = value, row
            position = stop
        position += 1
    return ordered, order


def sorted_with_order(values: Floats) -> tuple[Floats, Ints]:
    """`radix_sort` for callers outside a kernel, who need not wait for it on small data."""
    if values.size > 20_000:
        return radix_sort(np.array(values, dtype=float))
    order = np.argsort(values)
    return values[order], order


def dense_ranks(values: Floats) -> Ints:
    """Each value's place among the distinct values."""
    ordered, order = radix_sort(np.array(values, dtype=float))
    ranks = np.zeros(values.size, dtype=np.intp)
    ranks[order[1:]] = np.cumsum(ordered[1:] != ordered[:-1])
    return ranks
