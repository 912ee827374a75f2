"""Print the tables of docs/accuracy.md."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from common import DATA, STUDIES, Row, print_table

import geoproj
from geoproj.examples.starters import write_example

STEADY = geoproj.simulate(150, years=range(2000, 2025), size=4000)
# For each: the table, its options, and the horizons scored.
CASES = {
    "Málaga": (DATA / "malaga/population.px", {"from_": [2008, 2012, 2017]}, [5, 10]),
    "Norway": (
        DATA / "norway/population.csv.gz",
        {"from_": [2011, 2016, 2021], "boundaries": DATA / "norway/boundaries.gpkg"},
        [5, 10],
    ),
    "Spain": (DATA / "spain/population.csv.gz", {"from_": 2015, "parent_by": "province"}, [3]),
    "Provinces": (DATA / "spain-provinces/population.csv.gz", {"from_": [2007, 2012]}, [5, 10]),
    "Madrid districts": (
        DATA / "madrid-districts/population.csv",
        {"from_": [2008, 2010], "boundaries": DATA / "madrid-districts/boundaries.geojson"},
        [5],
    ),
    "Simulated, trends never fade": (
        STEADY.population,
        {"from_": 2014, "boundaries": STEADY.boundaries},
        [10],
    ),
}
BASELINES = ["constant-share", "linear-exponential", "hamilton-perry"]


def municipal(given_parent: bool) -> None:
    errors, coverage = [], []
    for name, (table, options, horizons) in CASES.items():
        found = geoproj.backtest(table, given_parent=given_parent, **options)
        means = (
            found.scores(["jump_off", "horizon"], horizons)
            .groupby("method", sort=False)
            .mean(numeric_only=True)
        )
        gain = 1 - means["mean_error"]["spatial"] / means["mean_error"][BASELINES].min()
        errors.append(
            [
                name,
                *(f"{row.mean_error:.2f} ({row.cell_error:.2f})" for row in means.itertuples()),
                f"{gain:.0%}",
            ]
        )
        by_size = found.scores("size", horizons).query("method == 'spatial'")["coverage"]
        coverage.append(
            [name, *(f"{share:.0f}" for share in (means["coverage"]["spatial"], *by_size))]
        )
    print("With the parent given\n" if given_parent else "With nothing given\n")
    print_table(["data", *means.index, "below the best baseline"], errors)
    print_table(["coverage, %", "all", "small", "medium", "large"], coverage)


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


if __name__ == "__main__":
    municipal(given_parent=True)
    municipal(given_parent=False)
    print_table(["study", "parent", "multiregional", "constant share"], against_constant_shares())
    print_table(["study", "measure", "gap"], known_answers())
