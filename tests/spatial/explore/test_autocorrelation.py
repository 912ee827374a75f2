import pandas as pd
import pytest
from spatial_cases import (
    grid,
)

from geoproj import spatial


def test_a_chessboard_is_as_unlike_as_can_be():
    weights = grid(6)
    colours = [(int(code[:2]) + int(code[2:])) % 2 for code in weights.codes]
    board = pd.DataFrame({"code": weights.codes, "colour": colours})
    moran = spatial.moran("colour", board, weights, permutations=99)
    assert (moran.statistic, moran.p_permutation) == pytest.approx((-1, 2 / 100))
    assert spatial.geary("colour", board, weights).statistic == pytest.approx(2 * 35 / 36)
    rings = spatial.correlogram("colour", board, weights, orders=3)
    assert rings["I"].tolist() == pytest.approx([-1, 1, -1])
