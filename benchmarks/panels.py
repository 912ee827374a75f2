"""Print the panels' table of docs/benchmarks.md: simulated values on the map of all Spain."""

import pickle
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_table, process
from scipy import sparse
from scipy.sparse.linalg import splu

import geoproj
from geoproj import spatial

YEARS = 6
DEPENDENCE = 0.5


def simulated(weights: spatial.Weights, model: str) -> pd.DataFrame:
    generator = np.random.default_rng(0)
    spread = splu(sparse.csc_array(sparse.eye_array(weights.n) - DEPENDENCE * weights.matrix)).solve
    x, noise = generator.normal(size=(2, weights.n, YEARS))
    trend = 2 * x + generator.normal(size=(weights.n, 1))
    y = spread(trend + noise) if model == "sar" else trend + spread(noise)
    keys = {"code": np.repeat(weights.codes, YEARS), "year": np.tile(range(YEARS), weights.n)}
    return pd.DataFrame(keys | {"x": x.ravel(), "y": y.ravel()})


def measure(folder: Path, model: str) -> None:
    """Write the CPU times of the panel and of its years one by one."""
    import formulaic  # noqa: F401 - neither side should pay for the import

    stored = (folder / "weights").read_bytes()
    data = simulated(pickle.loads(stored), model)
    # Each side has its own weights, so that neither uses what the other has worked out.
    for_panel = pickle.loads(stored)
    for_years = pickle.loads(stored)
    start = time.process_time()
    spatial.fit_panel("y ~ x", data, for_panel, model).to_frame()
    middle = time.process_time()
    for _, rows in data.groupby("year"):
        spatial.fit("y ~ x", rows, for_years, model).to_frame()
    (folder / "times").write_text(f"{middle - start} {time.process_time() - middle}")


def main() -> None:
    warnings.simplefilter("ignore")
    weights = spatial.build_weights(geoproj.spain().query("province <= '52'"))
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "weights").write_bytes(pickle.dumps(weights))
        for model in ("sar", "sem"):
            memory = process(__file__, folder, model)[1]
            panel, years = map(float, (folder / "times").read_text().split())
            work = f"Fixed-effects {model.upper()}, {weights.n:,} areas by {YEARS} years"
            ours = f"{panel:.2f} s, {memory:.2f} GB"
            theirs = f"six cross-sections: {years:.2f} s"
            rows.append((work, ours, theirs, f"{panel / years:.2f}", "3; 1 GB"))
    print_table(("work", "geoproj", "against", "ratio", "target"), rows)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(Path(sys.argv[1]), sys.argv[2])
    else:
        main()
