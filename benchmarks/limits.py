"""The time and memory that oversized inputs take before they are done or refused.

    python benchmarks/limits.py [WORD ...]

Each case runs in a new Python, whose start is counted. Words choose the cases that hold them.
The target is 10 s and 2 GB. It needs Linux or macOS.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import Row, print_table

import geoproj
from geoproj import mobility, spatial

MOST_SECONDS, MOST_GIGABYTES = 10, 2
# A case that escapes its limit is stopped here, before it harms the machine.
STOP_SECONDS, STOP_BYTES = 30, 6 * 2**30
COLUMNS = [f"x{number}" for number in range(1, 31)]
HUGE = 10**9


def towns(count: int | None = None) -> Any:
    """Spain's municipalities, with columns of random numbers."""
    areas = geoproj.spain().iloc[:count]
    values = np.random.default_rng(0).normal(size=(len(COLUMNS) + 1, len(areas)))
    return areas.assign(**dict(zip(["y", *COLUMNS], values, strict=True)))


def squares(count: int) -> Any:
    """A grid of areas, with the columns y and x."""
    import geopandas as gpd
    import shapely

    row, column = 1000 * np.array(np.divmod(np.arange(count), int(count**0.5)))
    y, x = np.random.default_rng(0).normal(size=(2, count))
    shapes = shapely.box(column, row, column + 1000, row + 1000)
    codes = [f"a{number:06d}" for number in range(count)]
    return gpd.GeoDataFrame({"code": codes, "y": y, "x": x}, geometry=shapes, crs=25830)


def on_spain(function: Callable[..., Any], first: str, **options: Any) -> None:
    areas = towns()
    function(first, areas, geoproj.build_weights(areas, "knn"), **options)


def weights(*rule: Any, **options: Any) -> Any:
    return geoproj.build_weights(geoproj.spain(), *rule, **options)


def panel(formula: str) -> None:
    areas = towns(2000)
    years = pd.concat(areas.assign(year=year) for year in range(2015, 2025))
    spatial.fit_panel(formula, years, geoproj.build_weights(areas, "knn"))


def ring_of_moves(areas: Any) -> pd.DataFrame:
    codes = areas["code"].to_numpy()
    return pd.DataFrame({"origin": codes, "destination": np.roll(codes, 1), "flow": 5})


def gravity(areas: Any, formula: str | None = None) -> None:
    mobility.gravity(ring_of_moves(areas), areas, formula=formula, data=areas)


def project(**options: Any) -> Any:
    simulated = geoproj.simulate(25)
    return geoproj.project(simulated.population, simulated.boundaries, **options)


def groups(count: int) -> None:
    simulated = geoproj.simulate(4, years=range(2021, 2025))
    table = pd.concat(simulated.population.assign(group=f"g{number}") for number in range(count))
    geoproj.project(table, simulated.boundaries)


def zones(count: int) -> None:
    simulated = geoproj.simulate(25)
    result = geoproj.project(simulated.population, simulated.boundaries)
    grid = squares(count)
    west, south, east, _ = simulated.boundaries.total_bounds
    scale = (east - west) / grid.total_bounds[2]
    result.aggregate(grid.set_geometry(grid.affine_transform([scale, 0, 0, scale, west, south])))


def read(name: str, text: str, reader: Callable[[Path], Any]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / name
        path.write_text(text, encoding="utf-8")
        reader(path)


def wide_table(columns: int) -> str:
    header = ",".join(["code", *(f"c{number}" for number in range(columns))])
    return "\n".join([header, *(f"{39001 + row}" + f",{row}" * columns for row in range(20))])


def named(count: int, settings: dict[str, Any]) -> dict[str, Any]:
    return {f"n{number}": settings for number in range(count)}


PRODUCT = "*".join(COLUMNS)
CASES: dict[str, Callable[[], object]] = {
    "formula: x1*x2*...*x30": lambda: on_spain(spatial.fit, f"y ~ {PRODUCT}"),
    "formula: (x1+...+x12)**6": lambda: on_spain(spatial.fit, f"y ~ ({'+'.join(COLUMNS[:12])})**6"),
    "formula: C(code):C(name):C(x1)": lambda: on_spain(spatial.fit, "y ~ C(code):C(name):C(x1)"),
    "formula: C(code)": lambda: on_spain(spatial.fit, "y ~ C(code)"),
    "formula: y ~ .": lambda: on_spain(spatial.fit, "y ~ ."),
    "formula: of a panel": lambda: panel("y ~ C(code):C(year)"),
    "formula: of a study": lambda: project(formula=PRODUCT),
    "formula: of gravity": lambda: gravity(towns(900), "flow ~ C(origin) + C(destination)"),
    "weights: knn, k = 5000": lambda: weights("knn", k=5000),
    "weights: a band over every pair": lambda: weights("band", distance=5e6),
    "weights: a band of 300 km": lambda: weights("band", distance=3e5),
    "weights: a band of 120 km": lambda: weights("band", distance=1.2e5),
    "weights: a kernel, k = 8000": lambda: weights("kernel", k=8000),
    "weights: order 1000": lambda: weights("knn", k=8, order=1000),
    "weights: a snap of 1,000 km": lambda: weights(snap=1e6),
    "weights: one block": lambda: spatial.block_weights(towns(7000).assign(group="all")),
    "weights: a model on k = 1000": lambda: spatial.fit(
        "y ~ x1", towns(), weights("knn", k=1000), "sem"
    ),
    "permutations: moran": lambda: on_spain(spatial.moran, "y", permutations=HUGE),
    "permutations: local_moran": lambda: on_spain(spatial.local_moran, "y", permutations=HUGE),
    "correlogram: 1,000 orders": lambda: on_spain(spatial.correlogram, "y", orders=1000),
    "GWR: 80,000 areas": lambda: spatial.fit_gwr("y ~ x", squares(80_000)),
    "flows: gravity on 20,000 areas": lambda: gravity(squares(20_000)),
    "study: [above] 1,000 deep": lambda: read(
        "study.toml", f"[{'.'.join(['above'] * 1000)}]", geoproj.Study.from_file
    ),
    "study: a billion paths": lambda: project(paths=HUGE),
    "study: 900 years": lambda: project(to=2924),
    "study: a billion excluded years": lambda: project(exclude_years=range(HUGE)),
    "study: 10,000 scenarios": lambda: project(scenarios=named(10_000, {"fertility": 1.1})),
    "study: 10,000 derived tables": lambda: project(derived=named(10_000, {"rates": 0.1})),
    "study: 100,000 thresholds": lambda: project(thresholds=list(range(1, 100_001))),
    "study: a million plans": lambda: project(plans=[{"code": "S000001", "cap": 9e3}] * 10**6),
    "study: 1,000 groups": lambda: groups(1000),
    "zones: 90,000": lambda: zones(90_000),
    "zones: 2,500": lambda: zones(2500),
    "table: 19,000 columns": lambda: read("wide.csv", wide_table(19_000), geoproj.read_table),
    "simulate: a billion areas": lambda: geoproj.simulate(HUGE),
    "simulate: a billion years": lambda: geoproj.simulate(9, years=range(HUGE)),
    "simulate: 1e30 people": lambda: geoproj.simulate(9, size=1e30),
    "simulate: a dependence next to 1": lambda: geoproj.simulate(9, dependence=1 - 1e-12),
}


def run_here(name: str) -> None:
    resource.setrlimit(resource.RLIMIT_CPU, (STOP_SECONDS, STOP_SECONDS))
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (STOP_BYTES, STOP_BYTES))
    try:
        CASES[name]()
        outcome = "done"
    except geoproj.GeoprojError as error:
        outcome = f"refused: {str(error)[-170:]}"
    except Exception as error:
        outcome = f"FAILED: {error!r:.100}"
    used = resource.getrusage(resource.RUSAGE_SELF)
    gigabytes = used.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    print(json.dumps([used.ru_utime + used.ru_stime, gigabytes, " ".join(outcome.split())]))


def measured(name: str) -> Row:
    start = time.perf_counter()
    command = [sys.executable, "-W", "ignore", __file__, "--case", name]
    try:
        output = subprocess.check_output(command)
    except subprocess.CalledProcessError:
        return name, time.perf_counter() - start, "", "", "no", "stopped"
    seconds = time.perf_counter() - start
    processor, gigabytes, outcome = json.loads(output.splitlines()[-1])
    met = seconds <= MOST_SECONDS and gigabytes <= MOST_GIGABYTES and "FAILED" not in outcome
    return name, seconds, processor, gigabytes, "yes" if met else "no", outcome


if __name__ == "__main__":
    words = sys.argv[1:]
    if words[:1] == ["--case"]:
        run_here(words[1])
    else:
        chosen = [name for name in CASES if not words or any(word in name for word in words)]
        header = ["input", "seconds", "of the processor", "GB", "within the target", "outcome"]
        print_table(header, map(measured, chosen))
