"""The trace of any smooth function of W, as a weighted sum of its values at a few points."""

import numpy as np

from geoproj.spatial.weights.core import Weights

# Up to so many areas, all the eigenvalues take a fraction of a second.
EXACT_AREAS = 500
# With so many random vectors, a trace's error is a small part of a standard error at any size.
PROBES = 32
# The sum is right for polynomials of this degree, and of twice it if W is symmetric.
STEPS = 24
# Three more points, well inside the eigenvalues' range, whose counts mend the estimate.
MENDING_POINTS = np.array([-0.25, 0, 0.25])


def trace_rule(weights: Weights) -> tuple[np.ndarray, np.ndarray]:
    """Give points and their counts, both complex, so that tr f(W) is the sum of count * f(point).

    A large map gets the seeded estimate of Ubaru, Chen and Saad (2017), by Arnoldi's steps.
    """
    n = weights.n
    if n <= EXACT_AREAS:
        return np.linalg.eigvals(weights.matrix.toarray()), np.ones(n)
    basis = np.empty((STEPS + 1, n * PROBES))
    basis[0] = np.random.default_rng(0).choice([-1, 1], n * PROBES) / np.sqrt(n * PROBES)
    reduced = np.zeros((STEPS + 1, STEPS))
    for size in range(1, STEPS + 1):
        following = (weights.matrix @ basis[size - 1].reshape(n, PROBES)).ravel()
        reduced[:size, size - 1] = basis[:size] @ following
        following -= reduced[:size, size - 1] @ basis[:size]
        length = np.linalg.norm(following)
        if length < 1e-8:  # W has no more distinct eigenvalues, as with blocks.
            break
        reduced[size, size - 1] = length
        basis[size] = following / length
    points, vectors = np.linalg.eig(reduced[:size, :size])
    counts = n * vectors[0] * np.linalg.inv(vectors)[:, 0]
    # The traces of I, W and WW are cheap, and making them exact removes most of the noise.
    exact = np.array([n, weights.matrix.trace(), weights.matrix.multiply(weights.matrix.T).sum()])
    powers = np.arange(len(exact))[:, None]
    mending = np.linalg.solve(MENDING_POINTS**powers, exact - points**powers @ counts)
    return np.append(points, MENDING_POINTS), np.append(counts, mending)
