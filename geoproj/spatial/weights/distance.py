"""Weights from distances between centroids.

libpysal measures on a plane or a sphere. These use the ellipsoid for longitude and latitude, and
break ties by code, so that the order of the rows does not matter.
"""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from geoproj.errors import InputError
from geoproj.messages import Message
from geoproj.spatial.limits import require_links
from geoproj.spatial.weights.contiguity import mutual
from geoproj.spatial.weights.geometry import Centres

# Extra neighbours to look up, so that the code decides among those at the same distance.
SPARE_FOR_TIES = 12
# Most kernels are zero at the bandwidth, so PySAL's `Kernel` widens it by this factor.
BANDWIDTH_MARGIN = 1.0000001


def nearest(centres: Centres, n: int, k: int) -> sparse.csr_array:
    count = len(centres.points)
    if not 1 <= k < count:
        raise InputError(
            Message(
                "k must be between 1 and {count}, the other areas; got {k}.", count=count - 1, k=k
            )
        )
    _require_few_neighbours(count, k)
    chords, found = KDTree(centres.points).query(centres.points, min(count, k + SPARE_FOR_TIES))
    chords[found == np.arange(count)[:, None]] = np.inf
    order = np.lexsort((found, np.round(chords, 6)), axis=1)[:, :k]
    columns = centres.positions[np.take_along_axis(found, order, axis=1)].ravel()
    rows = np.repeat(centres.positions, k)
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(n, n))


def _require_few_neighbours(count: int, k: int) -> None:
    require_links(
        count * min(k, count - 1),
        Message("{k:,} neighbours for each of {count:,} areas", k=k, count=count),
        Message("Give a smaller k."),
    )


def shortest_band(centres: Centres) -> float:
    """The least distance that leaves no area without a neighbour."""
    found = KDTree(centres.points).query(centres.points, 2)[1]
    return float(centres.distance(found[:, 0], found[:, 1]).max()) * (1 + 1e-9)


def _pairs_within(centres: Centres, metres: float) -> tuple[np.ndarray, np.ndarray]:
    tree = KDTree(centres.points)
    require_links(
        tree.count_neighbors(tree, metres) - tree.n,
        Message("A distance of {metres:,.0f} m", metres=metres),
        Message("Give a shorter distance, or use the rule 'knn'."),
    )
    pairs = tree.query_pairs(metres, output_type="ndarray").T
    distances = centres.distance(*pairs)
    return pairs[:, distances <= metres], distances[distances <= metres]


def within(centres: Centres, n: int, metres: float, power: float) -> sparse.csr_array:
    """Weights of distance ** -power for pairs at most `metres` apart."""
    pairs, distances = _pairs_within(centres, metres)
    if power and (distances == 0).any():
        raise InputError(
            Message(
                "Two areas have the same centre, so their inverse distance is infinite. Merge "
                "them, or use the rule 'band' or 'knn'."
            )
        )
    return mutual(centres.positions[pairs], n, distances**-power)


def kernel_weights(
    centres: Centres, n: int, kernel: str, bandwidth: float | None, k: int
) -> sparse.csr_array:
    """libpysal's kernel of each distance. The default bandwidth gives every area k neighbours."""
    from libpysal import kernels

    if bandwidth is None:
        if k < 1:
            raise InputError(Message("k must be 1 or more, not {k}.", k=k))
        _require_few_neighbours(len(centres.points), k)
        found = KDTree(centres.points).query(centres.points, min(k + 1, len(centres.points)))[1]
        bandwidth = float(centres.distance(found[:, 0], found[:, -1]).max()) * BANDWIDTH_MARGIN
    if not bandwidth:
        raise InputError(
            Message("A kernel needs a bandwidth above zero. Give it as distance, in metres.")
        )
    pairs, distances = _pairs_within(centres, bandwidth)
    return mutual(centres.positions[pairs], n, kernels.kernel(distances, bandwidth, kernel))
