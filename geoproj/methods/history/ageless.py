"""The past of areas that are counted with no ages: each one's growth against its parent's."""

import numpy as np

from geoproj.demography.ages import ratio
from geoproj.demography.scaling import scaled_to
from geoproj.methods.history.local import LocalPattern


def expected_by_growth(counts: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """Each (year, area, sex, 1) moved one step on at the growth of the usable areas' sum."""
    is_used = usable[..., None, None]
    return scaled_to(counts[:-1] * is_used, (counts[1:] * is_used).sum(axis=1))


def pattern_of_totals(counts: np.ndarray, usable: np.ndarray, counted: np.ndarray) -> LocalPattern:
    """Only the yearly rates set an area apart: it has no age profile and no vital levels."""
    observed = counts[1:].sum(axis=(2, 3)) * counted
    expected = expected_by_growth(counts, usable).sum(axis=(2, 3)) * counted
    exposure = (observed + expected) / 2
    areas = counts.shape[1]
    return LocalPattern(
        rate=ratio(observed - expected, exposure, np.nan).T,
        exposure=exposure.T,
        profile=np.zeros((areas, 1)),
        structure=np.ones((areas, 1)),
        fertility=np.ones(areas),
        mortality=None,
        death_level=1.0,
    )
