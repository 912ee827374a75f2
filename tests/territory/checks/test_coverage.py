"""Rows that cannot be used are named."""

import pandas as pd
from checks import quick
from slips import notes_of, table_at


def test_moves_that_cannot_be_used_are_named(cantabria):
    moves = pd.DataFrame(
        {"origin": ["39075", "39999"], "destination": "39087", "year": 2016, "flow": 50}
    )
    assert "39999" in notes_of(quick(cantabria, moves=moves), "codes_unknown")[0]
    early = quick(cantabria, moves=moves.iloc[:1].assign(year=1999))
    assert "1999" in notes_of(early, "events_unused")[0]


def test_rates_only_for_later_years_are_noted(cantabria):
    rates = table_at("cantabria/fertility_rates.csv").query("year == 2017").assign(year=2030)
    assert "2030" in notes_of(quick(cantabria, fertility=rates), "rates_outside_base")[0]
