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


if __name__ == "__main__":
    print_table(["simulated, ten years ahead", "mean error"], steady_trends())
    print_table(["study", "parent", "multiregional", "constant share"], against_constant_shares())
    print_table(["study", "measure", "gap"], known_answers())
