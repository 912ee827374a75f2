import numpy as np
import pytest

from geoproj.methods.spatial.damping import estimate_damping


@pytest.mark.parametrize("damping", [0.8, 0.95])
def test_the_decay_of_a_simulated_autoregression_is_recovered_through_noise(damping):
    random = np.random.default_rng(0)
    levels = [random.normal(0, 0.005, 2000)]
    for _ in range(29):
        levels.append(
            damping * levels[-1] + random.normal(0, 0.005 * np.sqrt(1 - damping**2), 2000)
        )
    rate = np.column_stack(levels) + random.normal(0, 0.003, (2000, 30))
    found = estimate_damping(rate, np.full(rate.shape, 1e4), random.normal(size=2000), 0.9)
    assert found == pytest.approx(damping, abs=0.015)


def test_three_years_leave_the_usual_damping():
    rate = np.random.default_rng(0).normal(0, 0.01, (50, 3))
    assert estimate_damping(rate, np.full(rate.shape, 1e4), np.arange(50.0), 0.87) == 0.87
