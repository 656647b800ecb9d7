"""Sparse matrices as kernels take them. SciPy varies the type of its indices; kernels may not."""

import numpy as np
from scipy.sparse import csr_array

from evlab.arrays import Floats, Ints
from evlab.engines.kernels import inlined

Compressed = tuple[Floats, Ints, Ints]  # the entries, their columns, and where each line begins


def compressed(matrix: csr_array) -> Compressed:
    return matrix.data, np.asarray(matrix.indices, np.int64), np.asarray(matrix.indptr, np.int64)


def with_long_indices(matrix: csr_array) -> csr_array:
    """So that `compressed` need not copy them."""
    return csr_array(compressed(matrix), shape=matrix.shape)


@inlined
def span(offsets: Ints, line: int) -> range:
    """The positions of a line's entries; unsigned, so that indexing need not test their sign."""
    return range(np.uint64(offsets[line]), np.uint64(offsets[line + 1]))
