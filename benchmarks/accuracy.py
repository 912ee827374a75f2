"""Print the tables of docs/accuracy.md that rest on no fitting. constants.py prints the others."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from common import DATA, STUDIES, Row, print_table

import geoproj
from geoproj.examples.starters import write_example


def steady_trends() -> Iterator[Row]:
    """Simulated areas whose migration never fades, which is extrapolation's best case."""
    world = geoproj.simulate(150, years=range(2000, 2025), size=4000)
    found = geoproj.backtest(world.population, world.boundaries, from_=2014, interval=0)
    yield from found.scores(horizons=[10])[["method", "mean_error"]].itertuples(index=False)


def against_constant_shares() -> Iterator[Row]:
    for name in ("provinces", "madrid-districts"):
        for given in (False, True):
            found = geoproj.backtest(STUDIES / f"{name}.toml", given_parent=given, interval=0)
            errors = found.scores(horizons=[5]).set_index("method")["mean_error"]
            yield (
                name,
                "observed" if given else "projected",
                errors["multiregional"],
                errors["constant-share"],
            )


def gaps(study: Path, published: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    ours, theirs = (
        table.groupby(keys)["population"].sum()
        for table in (geoproj.project(study).population, published)
    )
    return pd.DataFrame({"people": ours - theirs, "percent": 100 * (ours / theirs - 1)}).dropna(
        subset="people"
    )


def known_answers() -> Iterator[Row]:
    spain = pd.read_csv(DATA / "spain-2024/population.csv")
    yield (
        "spain-2024",
        "worst year's total",
        f"{gaps(STUDIES / 'spain-2024.toml', spain, ['year'])['percent'].abs().max():.4f}%",
    )
    cells = gaps(STUDIES / "spain-2024.toml", spain.query("age < 95"), ["year", "sex", "age"])
    yield "spain-2024", "worst cell under age 95", f"{cells['percent'].abs().max():.4f}%"
    for year, gap in gaps(STUDIES / "spain-2024-targets.toml", spain, ["year"])["percent"][
        [2039, 2074]
    ].items():
        yield "spain-2024-targets", f"total in {year}", f"{gap:+.2f}%"
    aargau = pd.read_csv(DATA / "aargau/published_projection.csv.gz").query(
        "scenario == 'reference'"
    )
    cells = gaps(
        STUDIES / "aargau.toml",
        aargau.assign(group=aargau["nationality"], year=aargau["year"] + 1),
        ["year", "group", "sex", "age"],
    )
    yield "aargau", "worst cell", f"{cells['people'].abs().max():.2f} persons"
    with tempfile.TemporaryDirectory() as folder:
        zones = gaps(
            write_example("madrid-2002", Path(folder)),
            pd.read_csv(DATA / "madrid-2002/published_zone_totals.csv"),
            ["year", "code"],
        )
    for year, gap in zones["percent"].abs().groupby("year").max().items():
        yield "madrid-2002", f"worst zone in {year}", f"{gap:.2f}%"


def estimated_flows() -> Iterator[Row]:
    """The moves between Spain's provinces in 2018, estimated from their margins alone."""
    flows = geoproj.read_flows(DATA / "spain-provinces/migration_flows.csv.gz")
    by_year = dict(list(flows.groupby("year")))
    margins = geoproj.mobility.rates(by_year[2018])
    provinces = geoproj.spain("province")
    seeds = {f"the flows of {year}": {"seed": by_year[year]} for year in (2017, 2013, 2008, 1998)}
    for decay in (0, 1, 2):
        seeds[f"distance, `decay={decay}`"] = {"boundaries": provinces, "decay": decay}
    for name, seed in seeds.items():
        estimated, real = (
            table.astype({"origin": str, "destination": str})
            .query("origin != destination")
            .groupby(["origin", "destination"])["flow"]
            .sum()
            for table in (geoproj.mobility.estimate_flows(margins, **seed), by_year[2018])
        )
        errors = estimated.sub(real, fill_value=0).abs()
        # A move given to the wrong pair is an error in two pairs.
        misplaced = errors.sum() / 2 / real.sum()
        large = real[real >= 100]
        yield name, f"{misplaced:.1%}", f"{(errors[large.index] / large).median():.1%}"


if __name__ == "__main__":
    print_table(["simulated, ten years ahead", "mean error"], steady_trends())
    print_table(["study", "parent", "multiregional", "constant share"], against_constant_shares())
    print_table(["study", "measure", "gap"], known_answers())
    print_table(["seed", "moves misplaced", "median error of a flow"], estimated_flows())
