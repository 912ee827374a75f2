"""Random populations and rates for the tests of demography."""

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from geoproj.demography.moves import Destinations
from geoproj.demography.step import Rates


def cells(shape, high=1e5):
    return arrays(
        float, shape, elements=st.floats(0, high, allow_subnormal=False).map(lambda x: round(x, 4))
    )


def moving(generator, areas=4, ages=6):
    origin, destination = np.nonzero(1 - np.eye(areas))
    shares = generator.dirichlet(np.ones(areas - 1), areas).reshape(-1, 1)
    where = Destinations(areas, origin, destination, shares, np.zeros((1, 2, ages), dtype=int))
    rates = [generator.uniform(0, 0.4, (1, areas, 2, ages)) for _ in range(3)]
    return Rates(
        np.full(ages, 0.1) * (np.arange(ages) > 0),
        mortality=rates[0],
        emigration=rates[1],
        departure=rates[2],
        destinations=where,
        immigration=rates[0] * 50,
    )
