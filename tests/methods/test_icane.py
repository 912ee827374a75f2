from checks import quick, totals
from shared import shared


def test_icane_warns_and_names_its_extreme_areas():
    found = quick(
        shared("data/cantabria/population.csv"),
        None,
        method="icane",
        totals=shared("data/cantabria/totals_by_sex.csv"),
        base_from=2005,
    )
    (note,) = (note for note in found.diagnostics["repairs"] if note["kind"] == "for_comparison")
    assert totals(found)[2018].idxmin() in note["codes"]
    # The paper has 0.30, from figures that are not at hand.
    assert 0.15 < found.diagnostics["residual_moran"]["I"] < 0.3
