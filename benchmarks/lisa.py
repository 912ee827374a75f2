"""Time the local Moran statistic on all Spain, against esda and GeoDa.

Run `python benchmarks/lisa.py`. It needs numba, and has a row for pygeoda if that is installed.
Times are CPU seconds, without imports, compilation or the building of weights.
"""

import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

import esda
import geopandas as gpd
import numba
import numpy as np

import geoproj
from geoproj import spatial

PERMUTATIONS = 9999


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def esda_seconds(areas: gpd.GeoDataFrame, weights: spatial.Weights) -> float:
    values = areas["size"].to_numpy()
    pysal = weights.to_graph().to_W()

    def run(permutations: int) -> None:
        esda.Moran_Local(values, pysal, permutations=permutations, keep_simulations=False, seed=1)

    # The first call compiles.
    run(9)
    return cpu_seconds(lambda: run(PERMUTATIONS))


def geoda_seconds(areas: gpd.GeoDataFrame, weights: spatial.Weights, method: str) -> float:
    import pygeoda

    position = {code: str(row) for row, code in enumerate(areas["code"])}
    lines = [f"0 {weights.n} areas row"]
    neighbours = weights.neighbours
    for code, row in position.items():
        lines.append(f"{row} {len(neighbours[code])}")
        lines.append(" ".join(position[other] for other in neighbours[code]))
    with TemporaryDirectory() as folder:
        path = Path(folder) / "areas.gal"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        links = pygeoda.read_gal(str(path), list(position.values()))
    values = areas["size"].tolist()
    return cpu_seconds(
        lambda: pygeoda.local_moran(
            links, values, permutations=PERMUTATIONS, permutation_method=method, cpu_threads=1
        )
    )


def main() -> None:
    areas = geoproj.spain()
    weights = spatial.build_weights(areas)
    # The others treat islands in ways of their own, so all get the same map without them.
    areas = areas[~areas["code"].isin(weights.islands)]
    weights = weights.subset(areas["code"])
    areas = areas.assign(size=np.log(areas.to_crs(3035).area))
    ours = cpu_seconds(
        lambda: spatial.local_moran("size", areas, weights, permutations=PERMUTATIONS)
    )

    def show(rival: str, seconds: float) -> None:
        work = f"LISA, {weights.n:,} areas, {PERMUTATIONS:,} permutations"
        row = f"| {work} | {ours:.3g} s | {rival}: {seconds:.3g} s | {ours / seconds:.3g} | 1 |"
        print(row, flush=True)

    if find_spec("pygeoda"):
        for method in ("complete", "lookup-table"):
            show(f"pygeoda, {method}", geoda_seconds(areas, weights, method))
    show(f"esda with numba {numba.__version__}", esda_seconds(areas, weights))


if __name__ == "__main__":
    main()
