"""Print the table of docs/benchmarks.md. Name some of the functions below to run those alone."""

import contextlib
import gzip
import io
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from common import DATA, STUDIES, Row, print_table, process, seconds

import geoproj
from geoproj.demography.advance import advance
from geoproj.demography.moves import Destinations
from geoproj.demography.step import Rates, step
from geoproj.notes import Notes
from geoproj.tables.options import ReadOptions
from geoproj.tables.tidy import POPULATION, read_tidy
from geoproj.territory.register import register_from

IMPORTS = "import geopandas, libpysal, esda, spreg"
FLOOR = f"""{IMPORTS}
import sys, numpy as np, pandas as pd, pyarrow as pa, pyarrow.parquet as pq
codes = pd.read_csv(sys.argv[1], dtype={{"code": str}}).query("year == 2018")["code"].unique()
index = pd.MultiIndex.from_product([codes, range(2018, 2039), ["male", "female"], range(101)])
columns = map(pa.DictionaryArray.from_arrays, index.codes, map(pa.array, index.levels))
table = pa.table([*columns, np.random.default_rng(0).random(len(index))], names=list("cysap"))
pq.write_table(table, sys.argv[2])
"""
# Illustrative, and one of each kind: multipliers, targets, and another damping.
SCENARIOS = """
[scenarios.low]
fertility = 0.9
migration = -2

[scenarios.aimed]
hypotheses.fertility.total = { 2035 = 1.5 }
hypotheses.mortality.life_expectancy = { 2035 = [83, 88] }

[scenarios.fading]
damping = 0.8
"""
FIT = """
import sys, time, pickle, formulaic, geoproj.spatial as spatial
data, weights = pickle.load(open(sys.argv[1], "rb"))
start = time.perf_counter()
spatial.fit("y ~ x", data, weights, sys.argv[2]).standard_errors
open(sys.argv[3], "w").write(str(time.perf_counter() - start))
"""
IN_R = """
suppressMessages({library(spdep); library(spatialreg)}); a <- commandArgs(TRUE)
w <- nb2listw(read.gal(a[1], override.id = TRUE), zero.policy = TRUE); d <- read.csv(a[2])
fit <- if (a[3] == "sar") lagsarlm else errorsarlm
cat(system.time(fit(y ~ x, d, w, method = "Matrix", zero.policy = TRUE))[["elapsed"]])
"""


def against(
    work: str, ours: float, peer: str, theirs: float, target: str, memory: float | None = None
) -> Row:
    def shown(time: float) -> str:
        return f"{time:.3g} s" if time >= 0.1 else f"{1000 * time:.3g} ms"

    return (
        work,
        shown(ours) + (f", {memory:.2f} GB" if memory else ""),
        f"{peer}: {shown(theirs)}",
        f"{ours / theirs:.3g}",
        target,
    )


def commands(folder: Path) -> Iterator[Row]:
    imports, _ = process("-c", IMPORTS, repeats=3)
    yield against(
        "`geoproj --help`",
        process("-m", "geoproj", "--help", repeats=3)[0],
        "the imports",
        imports,
        "0.1",
    )
    time, memory = process(
        "-m",
        "geoproj",
        "run",
        DATA / "cantabria/population.csv",
        "--to",
        2039,
        "--out",
        folder / "out",
        repeats=3,
    )
    yield against(
        "Cantabria, with the report",
        time,
        "importing geopandas",
        process("-c", "import geopandas", repeats=3)[0],
        "6; 1 GB",
        memory,
    )


def large_run(folder: Path, *arguments: object) -> tuple[float, float]:
    output = ("--format", "parquet", "--no-report", "--out", folder / "out")
    return process("-m", "geoproj", "run", *arguments, *output)


def spain(folder: Path) -> Iterator[Row]:
    table = DATA / "spain/population.csv.gz"
    options = ("--parent-by", "province", "--to", 2038)
    time, memory = large_run(folder, table, *options)
    yield against(
        "All Spain, with intervals",
        time,
        "import, read and write",
        process("-c", FLOOR, table, folder / "floor")[0],
        "2.5; 3 GB",
        memory,
    )
    study = folder / "study.toml"
    study.write_text(f"population = '{table}'\n{SCENARIOS}", encoding="utf-8")
    # A folder of its own, so that the first run's files need not be replaced.
    (folder / "again").mkdir()
    added = large_run(folder / "again", study, *options)[0] - time
    each = added / SCENARIOS.count("[scenarios.")
    yield against("A scenario of all Spain, the mean of three", each, "the first run", time, "0.33")


def reports(folder: Path) -> Iterator[Row]:
    """What the report's pages and its back-test add to a run, in CPU time."""
    run = ("run", DATA / "spain/population.csv.gz", "--parent-by", "province", "--to", 2038)

    def cpu_seconds(name: str, *flags: str) -> float:
        before = os.times()
        process("-m", "geoproj", *run, "--format", "parquet", "--out", folder / name, *flags)
        after = os.times()
        return (after.children_user - before.children_user) + (
            after.children_system - before.children_system
        )

    without = cpu_seconds("without", "--no-report")
    added = cpu_seconds("with") - without
    yield against("The reports of all Spain, CPU time", added, "the run alone", without, "0.5")


def scaling(folder: Path) -> Iterator[Row]:
    runs = []
    for areas in (8000, 80_000):
        world = geoproj.simulate(areas, years=range(2018, 2025), parents=areas // 160)
        world.population.to_parquet(folder / "simulated.parquet")
        world.boundaries.to_parquet(folder / "map.parquet")
        del world
        options = ("--boundaries", folder / "map.parquet", "--parent-by", "parent")
        runs.append(large_run(folder, folder / "simulated.parquet", *options))
    yield against(
        "80,000 simulated areas",
        runs[1][0],
        f"8,000 areas ({runs[0][1]:.2f} GB)",
        runs[0][0],
        "12; 2 GB",
        runs[1][1],
    )


def steps(_: Path) -> Iterator[Row]:
    generator = np.random.default_rng(0)
    people = generator.uniform(1, 100, (8124, 2, 101))

    def stepping(parents: int) -> float:
        """The engine steps one parent at a time, at rates shaped like the default method's."""
        tasks = [
            (
                areas,
                Rates(
                    generator.uniform(0, 0.02, (len(areas), 101)),
                    mortality=np.full((2, 101), 0.01),
                    external=np.full((2, 101), 0.003),
                    balance=generator.normal(0, 0.01, (len(areas), 1, 101)),
                    total_births=areas.sum() / 200,
                ),
            )
            for areas in np.array_split(people, parents)
        ]

        def one_year() -> None:
            for areas, rates in tasks:
                advance(areas, rates)

        return seconds(one_year, 30)

    copying = seconds(people.copy, 30)
    for parents, grouping in [(52, "in 52 provinces"), (1, "under one parent")]:
        work = f"The yearly step, 8,124 areas {grouping}"
        yield against(work, stepping(parents), "a copy of the array", copying, "15")
    origin, destination = np.nonzero(1 - np.eye(52))
    where = Destinations(
        52, origin, destination, np.full((len(origin), 1), 1 / 51), np.zeros((2, 2, 101), dtype=int)
    )
    regions, low = (
        generator.uniform(1, 1e4, (2, 52, 2, 101)),
        generator.uniform(0, 0.04, (2, 52, 2, 101)),
    )
    rates = Rates(
        np.full(101, 0.01),
        mortality=low,
        emigration=low,
        immigration=regions / 50,
        departure=low,
        destinations=where,
    )
    matrices, sides = np.eye(52) + generator.uniform(0, 1e-3, (404, 52, 52)), np.ones((404, 52, 1))
    ours, theirs = (
        seconds(lambda work=work: [work() for _ in range(50)])
        for work in (lambda: step(regions, rates), lambda: np.linalg.solve(matrices, sides))
    )
    yield against("52 provinces, 2 groups, 50 years", ours, "`numpy.linalg.solve`", theirs, "3")


def many_responses(_: Path) -> Iterator[Row]:
    import spreg

    for areas in (102, 1000):
        boundaries, generator = (
            geoproj.simulate(areas, years=range(2020, 2021)).boundaries,
            np.random.default_rng(0),
        )
        weights, x = geoproj.build_weights(boundaries), generator.normal(size=(areas, 1))
        y = x + np.linalg.solve(
            np.eye(areas) - 0.5 * weights.matrix.toarray(), generator.normal(size=(areas, 200))
        )
        data, theirs, found = (
            pd.DataFrame(y, weights.codes).add_prefix("y").assign(x=x[:, 0]),
            weights.to_graph().to_W(),
            [],
        )
        # Fresh weights each time, so that their eigenvalues are not already known.
        fresh = [geoproj.build_weights(boundaries) for _ in range(10)]

        def ours(data: pd.DataFrame = data, fresh: list = fresh, found: list = found) -> None:
            found.append(geoproj.fit_many(data.columns[:200], "x", data, fresh.pop(), "sem"))

        time, loop = seconds(ours, len(fresh)), 0.0
        for column in range(200):
            fits = []
            with (
                contextlib.redirect_stdout(io.StringIO()),
                warnings.catch_warnings(action="ignore"),
            ):
                loop += seconds(
                    lambda a=(y[:, [column]], x, theirs), fits=fits: fits.append(
                        spreg.ML_Error(*a)
                    ),
                    1,
                )
            np.testing.assert_allclose(
                found[0].estimates.iloc[column], fits[0].betas.ravel(), atol=1e-5
            )
        yield against(
            f"`fit_many`, 200 responses, {areas:,} areas", time, "a loop over spreg", loop, "0.01"
        )


def large_fits(folder: Path) -> Iterator[Row]:
    towns = geoproj.spain().query("province <= '52'")
    for name, boundaries in [
        ("all Spain", towns),
        (
            "100,000 simulated areas",
            geoproj.simulate(100_000, years=range(2020, 2021), size=1).boundaries,
        ),
    ]:
        weights, generator = geoproj.build_weights(boundaries), np.random.default_rng(0)
        x, noise = generator.normal(size=(2, weights.n))
        data = pd.DataFrame({"x": x, "y": x + noise + weights.matrix @ noise}, weights.codes)
        pd.to_pickle((data, weights), folder / "data")
        data.to_csv(folder / "data.csv")
        geoproj.spatial.write_weights(weights, folder / "w.gal")
        for model in ("sar", "sem") if boundaries is towns else ("sem",):
            memory = process("-c", FIT, folder / "data", model, folder / "time")[1]
            work, time = (
                f"{model.upper()} on {name}, with standard errors",
                float((folder / "time").read_text()),
            )
            if boundaries is towns and shutil.which("Rscript"):
                theirs = subprocess.check_output(
                    [
                        "Rscript",
                        "-e",
                        IN_R.replace("\n", ";").lstrip(";"),
                        folder / "w.gal",
                        folder / "data.csv",
                        model,
                    ],
                    stderr=subprocess.DEVNULL,
                )
                yield against(
                    work, time, 'spatialreg\'s `"Matrix"`', float(theirs), "1; 1 GB", memory
                )
            else:
                yield work, f"{time:.3g} s, {memory:.2f} GB", "", "", "no dense matrix"


def reading(folder: Path) -> Iterator[Row]:
    script = "import sys, geoproj; geoproj.read_population(sys.argv[1])"
    table = geoproj.simulate(4330).population
    table.to_csv(small := folder / "small.csv", index=False)
    ours = seconds(
        lambda: register_from(read_tidy(small, POPULATION, ReadOptions(), Notes()), Notes())
    )
    yield against(
        "A CSV of 2 million rows, read and checked",
        ours,
        "`pandas.read_csv`",
        seconds(lambda: pd.read_csv(small)),
        "2.5",
    )
    with (large := folder / "large.csv").open("w") as file:
        for copy in range(10):
            table.assign(code=table["code"].cat.rename_categories(f"C{copy}{{}}".format)).to_csv(
                file, index=False, header=not copy
            )
    (time, memory), (base, least) = (process("-c", script, path) for path in (large, small))
    yield against(
        "20 million rows, in a new process", time, f"2 million ({least:.2f} GB)", base, "10", memory
    )


def aargau(folder: Path) -> Iterator[Row]:
    """A study whose keys name eight columns of one large table."""
    tables = [folder / "start_population.csv", folder / "parameters.csv"]
    for table in tables:
        with gzip.open(DATA / "aargau" / f"{table.name}.gz", "rt") as file:
            heading, *lines = file
        with table.open("w") as file:
            file.write(f"code,{heading}")
            for area in range(200):
                file.writelines(f"A{area:03},{line}" for line in lines)
    text = (STUDIES / "aargau.toml").read_text()
    study = folder / "aargau.toml"
    study.write_text(text.replace("../../../shared/data/aargau/", "").replace(".csv.gz", ".csv"))
    with warnings.catch_warnings(action="ignore"):
        ours = seconds(lambda: geoproj.project(study), 2)
    theirs = seconds(lambda: [pd.read_csv(table) for table in tables], 2)
    yield against("Aargau's study, copied to 200 areas", ours, "`pandas.read_csv`", theirs, "3")


def rows(names: list[str]) -> Iterator[Row]:
    benchmarks = (
        commands,
        spain,
        reports,
        scaling,
        steps,
        many_responses,
        large_fits,
        reading,
        aargau,
    )
    for benchmark in benchmarks:
        if benchmark.__name__ in names or not names:
            with tempfile.TemporaryDirectory() as folder:
                yield from benchmark(Path(folder))


if __name__ == "__main__":
    print_table(["work", "geoproj", "against", "ratio", "target"], rows(sys.argv[1:]))
