import pandas as pd
import pytest
from shared import shared

from geoproj import read_flows
from geoproj.errors import InputError

UNCLEAR = pd.DataFrame({"here": ["A", "B"], "there": ["B", "A"], "flow": [12, 7]})


def moves(flows):
    return {(row.origin, row.destination): row.flow for row in flows.itertuples()}


def test_codes_and_names_of_previous_and_new_regions():
    flows = read_flows(shared("specimens/offices/statsnz_moves.csv"))
    assert moves(flows[flows["year"] == 2007])["01", "02"] == 6318
    between = flows.query("year == 2017 and origin != destination and flow > 0")
    assert (between["flow"].sum(), len(between)) == (395976, 240)


def test_numbered_areas_with_the_destination_first_and_a_coded_total():
    table = pd.DataFrame(
        {
            "new_zone": [2, 3, 9, 1, 9],
            "new_label": ["Bay", "Cape", "Total", "Alp", "Total"],
            "old_zone": [1, 1, 1, 2, 2],
            "count": [12, 3, 15, 7, 7],
        }
    )
    assert moves(read_flows(table)) == {("1", "2"): 12, ("1", "3"): 3, ("2", "1"): 7}


def test_unclear_ends_go_by_their_order_and_a_note_says_how_to_reverse_them():
    flows = read_flows(UNCLEAR)
    assert moves(flows) == {("A", "B"): 12, ("B", "A"): 7}
    assert "give --column origin=there" in flows.attrs["notes"][0]


def test_it_asks_which_of_three_columns_are_the_ends():
    table = pd.concat([UNCLEAR.assign(kind="own"), UNCLEAR.assign(kind="rent")])
    with pytest.raises(InputError, match="--column origin=here --column destination=there"):
        read_flows(table)


@pytest.mark.parametrize("columns", [{"origin": "there"}, {"destination": "here"}])
def test_naming_one_end_is_enough(columns):
    assert moves(read_flows(UNCLEAR, columns=columns)) == {("B", "A"): 12, ("A", "B"): 7}


def test_a_name_outranks_the_headings():
    table = UNCLEAR.set_axis(["from", "to", "flow"], axis=1)
    assert moves(read_flows(table, columns={"origin": "to"}))["B", "A"] == 12


def test_a_misnamed_end_is_refused():
    with pytest.raises(InputError, match="no column 'ther' for the origin"):
        read_flows(UNCLEAR, columns={"origin": "ther"})


def test_a_matrix_may_have_areas_called_new():
    table = pd.DataFrame({"area": ["New York", "Ohio"], "New York": [0, 7], "Ohio": [12, 0]})
    assert moves(read_flows(table))["New York", "Ohio"] == 12


def test_a_selected_dimension_is_no_end():
    table = pd.concat([UNCLEAR.assign(kind="own"), UNCLEAR.assign(kind="rent", flow=1)])
    flows = read_flows(table, columns={"origin": "here"}, select={"kind": "own"})
    assert moves(flows) == {("A", "B"): 12, ("B", "A"): 7}


def test_a_blank_flow_gets_a_note():
    flows = read_flows(UNCLEAR.assign(flow=[12, None]), columns={"origin": "here"})
    assert "Left out 1 of the flows" in flows.attrs["notes"][-1]
