"""A result says which of its figures were inferred."""

from checks import grid, quick

import geoproj


def test_a_revision_says_which_figures_it_inferred(result, command, tmp_path):
    count = result.population.query("year == 2027")
    births = result.components[["code", "year", "births"]]
    revised = geoproj.revise(result, count, births=births)
    for name in ("drift", "drift_by_area"):
        sources = revised.table(name).set_index("component")["source"].to_dict()
        assert sources == {"births": "observed", "deaths": "inferred", "migration": "inferred"}
    result.save(tmp_path / "old", report=False)
    count.to_csv(tmp_path / "count.csv", index=False)
    done = command("revise", tmp_path / "old", tmp_path / "count.csv", "--out", tmp_path / "new")
    assert done.out.count("inferred") == 3 and "observed" not in done.out.partition("drifted")[2]
    drift = geoproj.load(tmp_path / "new").table("drift")
    released = ["hypothesis", "component", "projected", "observed", "difference", "a_year"]
    assert list(drift) == [*released, "source"]


def test_the_map_of_past_migration_says_whether_it_is_inferred(result, simulated):
    assert "inferred from the counts" in result.map("rate").get_root().render()
    moves = grid(code=simulated.boundaries["code"], year=range(2020, 2024)).assign(net_migration=0)
    recorded = quick(simulated.population, simulated.boundaries, to=2025, moves=moves)
    assert "observed where moves were given" in recorded.map("rate").get_root().render()
