"""Rates and events are set against the counts."""

import pytest
from checks import quick, summed
from slips import notes_of, table_at

from geoproj import InputError


@pytest.mark.parametrize("method", ["spatial", "multiregional"])
@pytest.mark.parametrize(
    ("option", "column", "factor"),
    [("fertility", "fertility_rate", 0.001), ("fertility", "fertility_rate", 5),
     ("mortality", "mx", 0.001)],
)  # fmt: skip
def test_rates_in_a_wrong_unit_are_refused(cantabria, option, column, factor, method):
    rates = table_at(f"cantabria/{option}_rates.csv")
    wrong = rates.assign(**{column: rates[column] * factor})
    with pytest.raises(InputError, match=f"imply about .*--trust {option}"):
        quick(cantabria, method=method, **{option: wrong})
    assert not notes_of(quick(cantabria, method=method, **{option: rates}), "trusted")


@pytest.mark.parametrize(("option", "rate"), [("births", 0.007), ("deaths", 0.010)])
def test_events_are_set_against_the_counts(cantabria, option, rate):
    sizes = summed(cantabria, ["code", "year"])
    quick(cantabria, **{option: (rate * sizes).rename(option).reset_index()})
    with pytest.raises(InputError, match=f"{option} in .* imply about"):
        quick(cantabria, **{option: (10 * rate * sizes).rename(option).reset_index()})
