"""From a function's arguments to a study, and from a study to the record of its run."""

import datetime
import hashlib
import platform
from collections.abc import Mapping
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel

from geoproj.errors import StudyError
from geoproj.messages import Message
from geoproj.result.storage.folder import MANIFEST
from geoproj.result.storage.stored import FORMAT, Stored
from geoproj.study import Study
from geoproj.study.choice import chosen_method, with_options_as_keys
from geoproj.study.hypotheses import TableSpec
from geoproj.study.keys.scenarios import Scenario
from geoproj.study.sections import as_list
from geoproj.study.targets import written_keys

LIBRARIES = (
    "geoproj",
    "numpy",
    "scipy",
    "pandas",
    "xarray",
    "pyarrow",
    "geopandas",
    "shapely",
    "libpysal",
    "esda",
    "spreg",
)


def study_of(source: Any, boundaries: Any, options: Mapping[str, Any]) -> Study:
    """`source` is a study, its file, or the population. An option that is None is not set."""
    given = {
        ("from_" if name == "from" else name): value
        for name, value in options.items()
        if value is not None
    }
    if boundaries is not None:
        given["boundaries"] = boundaries
    sources = as_list(source)
    studies = [item for item in sources if _is_study(item)]
    if not studies:
        study = Study.of({"population": sources, **given})
    elif len(sources) > 1:
        raise StudyError(
            Message(
                "Give one study file, or tables, not both. A study lists its tables under "
                "'population'."
            )
        )
    else:
        study = _opened(studies[0]).with_options(**given)
    study = with_options_as_keys(study)
    if any(is_simulated(table) for table in study.population):
        return study.with_options(simulated=True)
    return study


def _is_study(source: object) -> bool:
    if not isinstance(source, str | PathLike):
        return isinstance(source, Study)
    path = Path(source)
    return path.suffix.lower() == ".toml" or path.name == MANIFEST


def is_simulated(table: object) -> bool:
    """The simulator labels its files by their name, and its frames in their `attrs`."""
    if isinstance(table, Path):
        return table.name.startswith("simulated")
    return bool(getattr(table, "attrs", {}).get("simulated"))


def _opened(source: Study | str | PathLike[str]) -> Study:
    """A study, its TOML file, or the record of a run, whose paths are as that run had them."""
    if isinstance(source, Study):
        return source
    if Path(source).name != MANIFEST:
        return Study.from_file(source)
    return Study.of(Stored(Path(source).parent).run.get("options", {}), str(source))


def known_in(value: Any, year: int) -> Any:
    """A study, at every level, without its parent's projection and its tables' later years."""
    if isinstance(value, TableSpec):
        return value.model_copy(update={"until": min(value.until or year, year - 1)})
    if isinstance(value, tuple):
        return tuple(known_in(item, year) for item in value)
    if not isinstance(value, BaseModel):
        return value
    changes = {name: known_in(getattr(value, name), year) for name in value.model_fields_set}
    if isinstance(value, Study):
        changes |= {"from_": year, "to": None, "parent": ()}
    return value.model_copy(update=changes)


def record_of(study: Study, resolved: Mapping[str, Any], map_credit: str | None) -> dict[str, Any]:
    """Return what `run.json` holds: the options, the inputs' hashes and the versions."""
    hashes: dict[str, str] = {}
    return {
        "format": FORMAT,
        "options": _described(study, hashes, "") | dict(resolved),
        "inputs": hashes,
        "map_credit": map_credit,
        "versions": {"python": platform.python_version()}
        | {name: version(name) for name in LIBRARIES},
    }


def _described(value: Any, hashes: dict[str, str], place: str) -> Any:
    """Return a value as JSON would hold it, and enter each table's SHA-256 in `hashes`."""
    if isinstance(value, Study):
        value = value.model_copy(update={"method": chosen_method(value).name})
    if isinstance(value, Scenario):
        value = dict(value) | {"hypotheses": written_keys(value.hypotheses)}
    if isinstance(value, BaseModel):
        value = {
            field.alias or name: getattr(value, name)
            for name, field in type(value).model_fields.items()
        }
    if isinstance(value, Mapping):
        return {key: _described(item, hashes, str(key)) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_described(item, hashes, f"{place} {at + 1}") for at, item in enumerate(value)]
    if isinstance(value, Path):
        if str(value) not in hashes:  # Several keys may name one large file.
            hashes.update(_file_hashes(value))
        return str(value)
    if isinstance(value, pd.DataFrame):
        name = Message("<{place}, in memory>", place=place)
        hashes[name] = _frame_hash(value)
        return name
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "<a result, in memory>" if hasattr(value, "as_parent") else value


def _file_hashes(source: Path) -> dict[str, str]:
    """Return the SHA-256 of a file, of a folder's files, or of all the parts of a shapefile."""
    if source.is_dir():
        paths = sorted(source.iterdir())
    elif source.suffix.lower() == ".shp":
        paths = sorted(source.parent.glob(f"{source.stem}.*"))
    else:
        paths = [source]
    hashes = {}
    for path in filter(Path.is_file, paths):
        with path.open("rb") as file:
            hashes[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
    return hashes


def _frame_hash(frame: pd.DataFrame) -> str:
    """Return a SHA-256 of the rows that does not depend on their order."""
    plain = frame.to_wkb() if hasattr(frame, "to_wkb") else frame
    mixed = {name for name, kind in plain.dtypes.items() if pd.api.types.is_object_dtype(kind)}
    hashable = plain.apply(lambda column: column.map(repr) if column.name in mixed else column)
    rows = pd.util.hash_pandas_object(hashable, index=False)
    return hashlib.sha256(rows.sort_values().to_numpy().tobytes()).hexdigest()
