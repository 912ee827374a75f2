import numpy as np
import pytest

from geoproj.present.maps.classes import _by_scheme


@pytest.mark.parametrize(
    "scheme", ["fisher-jenks-sampled", "jenks-caspall-sampled", "natural-breaks", "max-p"]
)
def test_map_classes_are_the_same_each_time(scheme):
    values, found = np.sort(np.random.default_rng(0).lognormal(size=40)), []
    for seed in (1, 2):
        np.random.seed(seed)  # noqa: NPY002
        found.append(_by_scheme(values, scheme, 5).tolist())
        assert np.random.random() == np.random.RandomState(seed).random()  # noqa: NPY002
    assert found[0] == found[1] and len(found[0]) == 4
