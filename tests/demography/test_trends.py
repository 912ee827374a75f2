import numpy as np
import pytest

from geoproj.demography.trends import three_stretches


def test_three_stretches_follow_the_trend_and_meet_each_target():
    years = np.arange(2020, 2070)
    path = dict(
        zip(
            years,
            three_stretches(
                np.arange(2015, 2020), np.arange(100.0, 150, 10), {2034: 120, 2069: 90}, years
            ),
            strict=True,
        )
    )
    assert [path[year] for year in (2020, 2021, 2034, 2069)] == pytest.approx([150, 160, 120, 90])
    assert path[2022] < path[2023] < 180  # the corner is rounded
