"""A few nodes that stand for many values of the linear index."""

import numpy as np

from truncstats.arrays import Floats

_MOST_NODES = 300


def nodes_for(index: Floats) -> tuple[Floats, Floats]:
    """Chebyshev nodes, and the matrix (n, nodes) that takes a function from them to ``index``.

    The links are smooth on the scale of 1, so eight nodes to a unit leave an error near 1e-10.
    """
    low, high = index.min() - 1e-3, index.max() + 1e-3
    size = min(16 + int(8 * (high - low)), _MOST_NODES)
    angles = np.pi * (np.arange(size) + 0.5) / size
    nodes = (low + high) / 2 + (high - low) / 2 * np.cos(angles)
    basis = index[:, None] - nodes
    basis[basis == 0] = 1e-100
    np.divide((-1.0) ** np.arange(size) * np.sin(angles), basis, out=basis)  # barycentric form
    basis /= basis.sum(axis=1, keepdims=True)
    return nodes, basis
