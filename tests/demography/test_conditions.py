import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoproj import StudyError
from geoproj.demography.conditions import Comparison, Condition


@pytest.mark.parametrize(
    ("written", "parts"),
    [
        ("population<1000", [("population", "<", 1000)]),
        (" growth  ≥ −2,5 ", [("growth", ">=", -2.5)]),
        ("share_0_2 > 0.125", [("share_0_2", ">", 0.125)]),
        ("5000", [("population", "crosses", 5000)]),
        (np.int64(20000), [("population", "crosses", 20000)]),
        ("a <= 1 AND b crosses 2", [("a", "<=", 1), ("b", "crosses", 2)]),
    ],
)
def test_a_condition_is_read(written, parts):
    assert Condition.of(written) == Condition(tuple(Comparison(*part) for part in parts))


@pytest.mark.parametrize(
    "written",
    [
        "",
        "population",
        "a = 5",
        "a < b",
        "5 > a",
        "a < 1 or a > 2",
        "a < 1 and",
        "a < nan",
        "a < 2 * 3",
        "a < 1 000",
        "print(1) < 2",
        True,
        None,
        float("inf"),
    ],
)
def test_anything_else_is_refused(written):
    with pytest.raises(StudyError, match="cannot be read"):
        Condition.of(written)


@pytest.mark.parametrize("number", ["1,000", "1.000", "20.000", "1,000,000", "1.000,5"])
def test_a_mark_that_may_be_of_thousands_is_refused(number):
    for written in (number, f"population < {number}"):
        with pytest.raises(StudyError, match="thousands or decimals"):
            Condition.of(written)


@given(st.integers(-(10**9), 10**9), st.integers(0, 4), st.sampled_from(["<", ">=", "crosses"]))
def test_a_condition_is_read_back_as_it_is_written(digits, decimals, sign):
    condition = Condition((Comparison("growth", sign, digits / 10**decimals),))
    assert Condition.of(str(condition)) == condition


def test_crossing_goes_either_way():
    people = np.array([[999, 999, 1000], [1000, 999, 1001]])
    crossed = Comparison("population", "crosses", 1000).holds(people)
    assert crossed.tolist() == [[False, False, True], [False, True, False]]
