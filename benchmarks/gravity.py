"""Print the gravity model's table of docs/benchmarks.md, on simulated flows among squares.

Usage: python benchmarks/gravity.py [A PYTHON THAT HAS PYFIXEST]
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_table, process

SIDE_KM = 8
# Moves between neighbours of size 1. On 8,100 areas it gives moves in about 500,000 pairs.
LEVEL = 1.5
# The second fit is timed, so that imports and compilation do not count.
PYFIXEST = """
import json, sys, time
import pandas as pd, pyfixest
pairs = pd.read_csv(sys.argv[1])
for table in (pairs.query("origin < 50 and destination < 50"), pairs):
    start = time.process_time()
    fit = pyfixest.fepois("flow ~ log_km + contiguous | origin + destination", table,
                          vcov={"CRV1": "origin"})
print(json.dumps([time.process_time() - start, fit.coef()["log_km"], pyfixest.__version__]))
"""


def simulated(across: int, up: int) -> pd.DataFrame:
    """Draw flows that fall with the square of distance, and keep the pairs with moves."""
    generator = np.random.default_rng(0)
    y, x = np.divmod(np.arange(across * up), across)
    size = generator.lognormal(size=across * up)
    tables = []
    for origin in range(across * up):
        squared = ((x - x[origin]) ** 2 + (y - y[origin]) ** 2).astype(float)
        squared[origin] = np.inf
        flow = generator.poisson(LEVEL * size[origin] * size / squared)
        reached = np.flatnonzero(flow)
        tables.append(np.column_stack([np.full(len(reached), origin), reached, flow[reached]]))
    return pd.DataFrame(np.concatenate(tables), columns=["origin", "destination", "flow"])


def measure(folder: Path, across: int, up: int) -> None:
    """Write the CPU time of a fit, from the map and the flows to the clustered errors."""
    import geopandas as gpd
    import shapely

    from geoproj import mobility

    y, x = 1000 * SIDE_KM * np.array(np.divmod(np.arange(across * up), across))
    boxes = shapely.box(x, y, x + 1000 * SIDE_KM, y + 1000 * SIDE_KM)
    areas = gpd.GeoDataFrame(geometry=boxes, crs=25830)
    flows = simulated(across, up)
    mobility.gravity(flows.query("origin < 50 and destination < 50"), areas[:50])
    start = time.process_time()
    model = mobility.gravity(flows, areas, cluster="origin")
    figures = [time.process_time() - start, model.coefficients["estimate"].iloc[0], len(flows)]
    (folder / "ours").write_text(json.dumps(figures))
    if len(model.flows) > len(flows):
        pairs = model.flows[["origin", "destination", "flow", "contiguous"]]
        pairs = pairs.astype({"contiguous": int}).assign(log_km=np.log(model.flows["distance_km"]))
        pairs.to_csv(folder / "pairs.csv", index=False)


def row(across: int, up: int, other_python: str | None) -> list[object]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _, gigabytes = process(__file__, folder, across, up)
        seconds, estimate, moves = json.loads((folder / "ours").read_text())
        work = f"{across * up:,} areas, moves in {moves:,} pairs"
        ours = f"{seconds:.3g} s, {gigabytes:.2f} GB"
        if other_python is None:
            return [work, ours, "", "", f"{estimate:.6f}"]
        output = subprocess.check_output([other_python, "-c", PYFIXEST, folder / "pairs.csv"])
        other, its_estimate, version = json.loads(output.splitlines()[-1])
        against = f"pyfixest {version}: {other:.3g} s"
        return [work, ours, against, seconds / other, f"{estimate:.6f}; {its_estimate:.6f}"]


if __name__ == "__main__":
    if len(sys.argv) == 4:
        measure(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
    else:
        cases = [(40, 25, sys.argv[1] if sys.argv[1:] else None), (90, 90, None)]
        header = ["work", "geoproj", "against", "ratio", "decay, simulated as -2"]
        print_table(header, (row(*case) for case in cases))
