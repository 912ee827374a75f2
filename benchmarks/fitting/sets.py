"""The real data sets, their jump-offs, and which of them overlap."""

import pickle
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geoproj import Study
from geoproj.api.inputs.reader import read_inputs
from geoproj.api.trials import trials_of
from geoproj.evaluate.backtest import Trial
from geoproj.methods import Spatial
from geoproj.notes import Notes

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
CACHE = Path.home() / ".cache" / "geoproj-trials"


@dataclass(frozen=True)
class DataSet:
    """Sets of one `country` count the same people, so none is fitted on when another is scored."""

    country: str
    table: str
    boundaries: str | None
    jump_offs: tuple[int, ...]
    horizons: tuple[int, ...] = (5, 10)
    options: dict[str, Any] = field(default_factory=dict)

    @property
    def study(self) -> Study:
        boundaries = self.boundaries and DATA / self.boundaries
        return Study.of({"population": DATA / self.table, "boundaries": boundaries, **self.options})


def _own_folder(country: str, *jump_offs: int) -> DataSet:
    return DataSet(country, f"{country}/population.csv.gz", f"{country}/boundaries.gpkg", jump_offs)


NEW_SETS = {
    "Denmark": _own_folder("denmark", 2015),
    "Sweden": _own_folder("sweden", 2015),
    "France": _own_folder("france", 1992, 2002, 2012),
    "Texas": _own_folder("texas", 2000, 2008, 2013),
    "Scotland": _own_folder("scotland", 2006, 2011, 2016),
}
OLDER_SETS = {
    "Málaga": DataSet("spain", "malaga/population.px", None, (2008, 2012, 2017)),
    "Norway": _own_folder("norway", 2011, 2016, 2021),
    "Spain": DataSet(
        "spain", "spain/population.csv.gz", None, (2015,), (3,), {"parent_by": "province"}
    ),
    "Provinces": DataSet("spain", "spain-provinces/population.csv.gz", None, (2007, 2012)),
    "Madrid districts": DataSet(
        "spain",
        "madrid-districts/population.csv",
        "madrid-districts/boundaries.geojson",
        (2008, 2010),
        (5,),
    ),
}
SETS = NEW_SETS | OLDER_SETS


def trials(name: str, jump_offs: tuple[int, ...] | None = None) -> list[Trial]:
    """The default method's trials, with nothing given and no intervals. They are kept on disk."""
    data = SETS[name]
    found = []
    inputs = None
    for year in jump_offs or data.jump_offs:
        path = CACHE / f"{name}-{year}.pickle"
        if not path.exists():
            inputs = inputs or read_inputs(data.study.with_options(interval=0), Notes())
            last = min(year + data.horizons[-1], int(inputs.areas.years[-1]))
            methods = {"spatial": Spatial()}
            (trial,) = trials_of(inputs, [year], last, methods, Notes(), given_parent=False)
            CACHE.mkdir(parents=True, exist_ok=True)
            path.write_bytes(pickle.dumps(trial))
        found.append(pickle.loads(path.read_bytes()))
    return found
