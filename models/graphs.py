"""SciPy's graph routines, for sparse arrays with indices of any width.

A sparse array keeps the 64-bit indices that it was built from, while many of SciPy's releases
search only graphs with 32-bit ones. Each function takes and returns what its namesake in
`scipy.sparse.csgraph` does.
"""

from typing import Any

from scipy.sparse import csgraph, csr_array, sparray


def connected_components(graph: sparray, **options: Any) -> Any:
    """Return the number of the graph's parts, and the part that each node is in."""
    return csgraph.connected_components(_with_32_bit_indices(graph), **options)


def dijkstra(graph: sparray, **options: Any) -> Any:
    """Return the costs of the cheapest paths and, if asked for, their predecessors."""
    return csgraph.dijkstra(_with_32_bit_indices(graph), **options)


def minimum_spanning_tree(graph: sparray) -> Any:
    """Return a cheapest spanning forest, as a sparse array of its links' costs."""
    return csgraph.minimum_spanning_tree(_with_32_bit_indices(graph))


def yen(graph: sparray, source: int, sink: int, k: int, **options: Any) -> Any:
    """Return the costs of the `k` cheapest loop-free paths and, if asked for, the predecessors."""
    return csgraph.yen(_with_32_bit_indices(graph), source, sink, k, **options)


def _with_32_bit_indices(graph: sparray) -> csr_array:
    rows = graph.tocsr()
    indices = rows.indices.astype("int32", copy=False)
    row_starts = rows.indptr.astype("int32", copy=False)
    return csr_array((rows.data, indices, row_starts), shape=rows.shape)
