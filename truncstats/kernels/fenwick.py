"""A Fenwick tree: prefix sums under updates, both in O(log n).

Each node has eight children and not two. A node then fills one cache line, and every walk has the
same short length, which spares the mispredicted branches of the binary tree.
"""

import numpy as np

from truncstats.arrays import Floats
from truncstats.kernels.jit import inlined, kernel, prefetch


@kernel
def size_for(n_keys: int) -> int:
    """A tree is that many zeros: the leaves for the keys 0 to n_keys, then each level above."""
    leaves = 8
    while leaves <= n_keys:
        leaves *= 8
    return leaves + leaves // 7


@inlined
def expect(tree: Floats, key: int) -> None:
    """Start loading the two lowest nodes of a key that is soon to come."""
    parent = tree.size - tree.size // 8 + (key >> 3)
    prefetch(tree, key & ~7)
    prefetch(tree, key | 7)
    prefetch(tree, parent & ~7)
    prefetch(tree, parent | 7)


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
