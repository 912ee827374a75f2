import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geoproj.evaluate.scoring import interval_score, scores, with_errors


def test_the_interval_score_by_hand():
    # Each interval is 20 wide. At 80%, a miss costs ten times its distance: 0, 100 and 150.
    observed = [100.0, 80.0, 125.0]
    table = pd.DataFrame(
        {"parent": list("abc"), "year": 2021, "forecast": 100.0, "lower": 90.0, "upper": 110.0}
    )
    errors = with_errors({"mine": table.assign(observed=observed)}, 2020, 0.8)
    assert errors["interval_score"].tolist() == pytest.approx([20, 150, 136])
    row = scores(errors).iloc[0]
    assert list(row[["bias", "coverage", "interval_score"]]) == pytest.approx([5 / 3, 100 / 3, 102])


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(0, 100), st.floats(0, 100))
def test_no_interval_scores_better_than_the_true_quantiles(lower, width):
    counts = np.arange(101.0)
    best = interval_score(10, 90, counts, 0.8).mean()
    assert best <= interval_score(lower, lower + width, counts, 0.8).mean() + 1e-9
