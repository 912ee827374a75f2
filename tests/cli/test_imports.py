"""The help and a default run leave alone the libraries that take longest to import."""

import subprocess
import sys

import geoproj

NOT_FOR_A_RUN = {
    "distributed", "esda", "libpysal", "mapclassify", "matplotlib.figure", "matplotlib.pyplot",
    "numba", "scipy.stats", "sklearn", "spreg", "statsmodels", "xlsxwriter",
}  # fmt: skip
NOT_FOR_THE_HELP = NOT_FOR_A_RUN | {"matplotlib", "numpy", "pandas", "pyarrow", "scipy"}
SCRIPT = """
import sys
from geoproj.cli import main
try:
    main()
finally:
    print(*sys.modules)
"""


def imported_by(*arguments):
    command = [sys.executable, "-c", SCRIPT, *map(str, arguments)]
    modules = set(subprocess.check_output(command, text=True).splitlines()[-1].split())
    assert "geoproj.cli" in modules
    return modules


def test_the_help_imports_no_numerical_library():
    assert not imported_by("--help") & NOT_FOR_THE_HELP


def test_a_run_with_its_map_and_report_imports_only_what_it_uses(tmp_path):
    world = geoproj.simulate(16, years=range(2020, 2025))
    world.population.to_csv(table := tmp_path / "population.csv", index=False)
    world.boundaries.to_parquet(boundaries := tmp_path / "map.parquet")
    out = tmp_path / "out"
    modules = imported_by("run", table, "--boundaries", boundaries, "--to", 2026, "--out", out)
    assert (out / "report.html").exists()
    assert "lm_tests" in (out / "diagnostics.json").read_text(encoding="utf-8")
    assert not modules & NOT_FOR_A_RUN
