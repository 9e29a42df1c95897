"""A Fenwick tree: prefix sums under updates, both in O(log n).

Each node has eight children and not two. A node then fills one cache line, and every walk has the
same short length, which spares the mispredicted branches of the binary tree.
"""

import numpy as np

from truncstats.arrays import Floats
from truncstats.kernels.jit import inlined, kernel


@kernel
def empty(n_keys: int) -> Floats:
    """A tree for the keys 0 to n_keys - 1. The leaves come first, then each level above them."""
    leaves = 8
    while leaves <= n_keys:
        leaves *= 8
    return np.zeros(leaves + leaves // 7)


@inlined
def add(tree: Floats, key: int, amount: float) -> None:
    start, width = 0, tree.size - tree.size // 8
    while width > 1:
        node, child = np.uint64(start + (key & ~7)), key & 7
        for later in range(8):
            tree[node + np.uint64(later)] += amount if later > child else 0.0
        start, width, key = start + width, width >> 3, key >> 3


@inlined
def sum_below(tree: Floats, key: int) -> float:
    total, start, width = 0.0, 0, tree.size - tree.size // 8
    while width > 1:
        total += tree[np.uint64(start + key)]
        start, width, key = start + width, width >> 3, key >> 3
    return total
