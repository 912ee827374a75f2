"""The neighbours of neighbours, one step at a time."""

from collections.abc import Iterator
from itertools import count

from scipy import sparse

from geoproj.messages import Message
from geoproj.spatial.limits import require_links

# One step can multiply the links many times over, so it is taken for so many areas at once.
AREAS_AT_ONCE = 500


def rings(links: sparse.csr_array) -> Iterator[tuple[sparse.csr_array, sparse.csr_array]]:
    """Yield the pairs that are exactly 1, 2 and more links apart, and those at most so far apart.

    The last ring is empty. The second matrix also joins each area to itself.
    """
    n = links.shape[0]
    step = links > 0
    ring = reached = sparse.eye_array(n, format="csr", dtype=bool)
    for order in count(1):
        parts = []
        pairs = reached.nnz - n
        for top in range(0, n, AREAS_AT_ONCE):
            rows = slice(top, top + AREAS_AT_ONCE)
            parts.append((ring[rows] @ step) > reached[rows])
            pairs += parts[-1].nnz
            require_links(
                pairs,
                Message("Neighbours up to order {order}", order=order),
                Message("Give a lower order."),
            )
        ring = sparse.csr_array(sparse.vstack(parts))
        reached = reached + ring
        yield ring, reached
        if not ring.nnz:
            return
