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
from geoproj.result.storage.folder import MANIFEST
from geoproj.result.storage.stored import FORMAT, Stored
from geoproj.study import Study
from geoproj.study.choice import chosen_method, with_options_as_keys
from geoproj.study.hypotheses import TableSpec
from geoproj.study.sections import as_list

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
    given |= {} if boundaries is None else {"boundaries": boundaries}
    sources = as_list(source)
    studies = [
        item
        for item in sources
        if isinstance(item, Study)
        or (isinstance(item, str | PathLike) and _is_study_file(Path(item)))
    ]
    if not studies:
        study = Study.of({"population": sources, **given})
    elif len(sources) > 1:
        raise StudyError(
            "Give one study file, or tables, not both. A study lists its tables under 'population'."
        )
    else:
        study = _opened(studies[0]).with_options(**given)
    study = with_options_as_keys(study)
    labelled = any(
        table.name.startswith("simulated")
        if isinstance(table, Path)
        else getattr(table, "attrs", {}).get("simulated")
        for table in study.population
    )
    return study.with_options(simulated=True) if labelled else study


def _is_study_file(path: Path) -> bool:
    return path.suffix.lower() == ".toml" or path.name == MANIFEST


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
    return value.model_copy(
        update=changes
        | ({"from_": year, "to": None, "parent": ()} if isinstance(value, Study) else {})
    )


def record_of(study: Study, resolved: Mapping[str, Any], map_credit: str | None) -> dict[str, Any]:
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
    """As JSON, with each file's path, and its SHA-256 entered in `hashes`."""
    if isinstance(value, Study):
        value = value.model_copy(update={"method": chosen_method(value).name})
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
        parts = value.parent.glob(f"{value.stem}.*") if value.suffix.lower() == ".shp" else [value]
        for path in sorted(value.iterdir() if value.is_dir() else parts):
            if path.is_file():
                with path.open("rb") as file:
                    hashes[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
        return str(value)
    if isinstance(value, pd.DataFrame):
        plain = value.to_wkb() if hasattr(value, "to_wkb") else value
        mixed = {
            name: str for name, kind in plain.dtypes.items() if pd.api.types.is_object_dtype(kind)
        }
        rows = pd.util.hash_pandas_object(
            plain.apply(lambda column: column.map(repr) if column.name in mixed else column),
            index=False,
        )
        hashes[name := f"<{place}, in memory>"] = hashlib.sha256(
            rows.sort_values().to_numpy().tobytes()
        ).hexdigest()
        return name
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "<a result, in memory>" if hasattr(value, "as_parent") else value
