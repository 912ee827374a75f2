"""The limits that the manual lists are those of the code."""

import re
from pathlib import Path

from geoproj.constants import paths
from geoproj.examples import simulator
from geoproj.hypotheses.rules import moves
from geoproj.mobility import estimation, geography
from geoproj.mobility.interaction import dependence, pairs
from geoproj.present.charts import flow_matrix
from geoproj.present.exports import workbook
from geoproj.result import paths as stored_paths
from geoproj.result.zoning import interpolation
from geoproj.spatial import limits as spatial
from geoproj.study import limits as study
from geoproj.tables import limits as tables
from geoproj.territory import register

PAGE = Path(__file__).parents[1] / "docs" / "limits.md"
UNITS = {"": 1, "million": 10**6, "MiB": 2**20, "GiB": 2**30}
LIMITS = {
    "a file, packed or unpacked": [tables.MOST_BYTES],
    "the unpacked size": [tables.MOST_COMPRESSION, tables.UNPACKED_ALLOWANCE],
    "cells in a table": [tables.MOST_CELLS],
    "cells in a sheet": [tables.MOST_SHEET_CELLS],
    "columns": [tables.MOST_COLUMNS],
    "dimensions": [tables.MOST_DIMENSIONS],
    "levels of nesting in JSON": [tables.MOST_JSON_DEPTH],
    "archives within archives": [tables.MOST_ARCHIVE_DEPTH],
    "files in an archive": [tables.MOST_ARCHIVE_MEMBERS],
    "years of history": [register.MOST_YEARS],
    "the start of the open age group": [register.LOWEST_OPEN_AGE, register.HIGHEST_OPEN_AGE],
    "a table written as a workbook": [workbook.MOST_SHEETS],
    "a study file": [study.MOST_STUDY_BYTES],
    "levels of `[above]`": [study.MOST_LEVELS_ABOVE],
    "sections and lists": [study.MOST_NESTING],
    "years projected": [study.MOST_YEARS],
    "simulated paths": [paths.FEWEST_PATHS, paths.MOST_PATHS],
    "rows in a table of paths": [stored_paths.MOST_ROWS],
    "scenarios": [study.MOST_ENTRIES["scenarios"]],
    "derived tables": [study.MOST_ENTRIES["derived"]],
    "thresholds": [study.MOST_ENTRIES["thresholds"]],
    "plans": [study.MOST_OTHER_ENTRIES],
    "groups of the population": [study.MOST_GROUPS],
    "zones drawn as polygons": [interpolation.MOST_ZONES],
    "such zones times years": [interpolation.MOST_ZONE_CELLS],
    "areas in `simulate`": [simulator.MOST_AREAS],
    "areas times years in `simulate`": [simulator.MOST_AREA_YEARS],
    "the median area's people": [simulator.LARGEST_SIZE],
    "characters in a formula": [spatial.LONGEST_FORMULA],
    "a power in a formula": [spatial.HIGHEST_POWER],
    "regressors": [spatial.MOST_REGRESSORS],
    "products in multiplying out": [spatial.MOST_PRODUCTS],
    "columns of categories crossed": [spatial.MOST_CROSSED_CATEGORIES],
    "regressors times rows": [spatial.MOST_DESIGN_CELLS],
    "links in weights": [spatial.MOST_LINKS],
    "links in a model": [spatial.MOST_LINKS_IN_LIKELIHOOD],
    "permutations": [spatial.MOST_PERMUTATIONS],
    "permutations times links": [spatial.MOST_PERMUTED_LINKS],
    "areas in a geographically weighted regression": [spatial.MOST_GWR_AREAS],
    "areas in a gravity or radiation model": [pairs.MOST_AREAS],
    "pairs times years in such a model": [pairs.MOST_CELLS],
    "pairs times years in a test": [dependence.MOST_CELLS],
    "pairs times years that such a model lists": [pairs.MOST_LISTED],
    "pairs times years in a gravity formula": [pairs.BLOCK_CELLS],
    "areas in a distance decay": [geography.MOST_AREAS],
    "areas in flows estimated from distance": [estimation.MOST_AREAS],
    "areas in a chart of the matrix": [flow_matrix.MOST_AREAS],
    "areas in a projection with moves": [moves.MOST_AREAS_WITHOUT_PAIRS],
}


def figures_in(text):
    found = re.findall(r"(\d[\d,]*) ?(million|MiB|GiB)?", text)
    return [int(digits.replace(",", "")) * UNITS[unit] for digits, unit in found]


def test_every_listed_limit_is_the_codes():
    rows = re.findall(r"(?m)^\| (?!size |---)(.*) \| (.*) \|$", PAGE.read_text(encoding="utf-8"))
    listed = {
        max(filter(size.startswith, LIMITS), key=len, default=size): figures_in(limit)
        for size, limit in rows
    }
    assert listed == LIMITS
