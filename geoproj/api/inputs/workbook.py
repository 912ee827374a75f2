"""The workbook of six sheets in which a city's analysts keep a projection's inputs."""

from pathlib import Path
from typing import Any

from geoproj.errors import InputError, listing
from geoproj.study import Study
from geoproj.study.hypotheses import Immigration, Table
from geoproj.tables.formats.source import contents_of
from geoproj.tables.formats.workbook import is_workbook, read_sheets
from geoproj.tables.meaning.words import fold

# For each sheet: the other names that it may have, and its header.
SHEETS = {
    "population": (
        ("poblacion", "poblaciones"),
        ("code", "name", "year", "sex", "age", "population"),
    ),
    "fertility": (("fecundidad",), ("code", "year", "age", "fertility_rate")),
    "mortality": (("mortalidad",), ("code", "year", "sex", "age", "mx")),
    "emigration": (("emigracion", "emigraciones"), ("code", "year", "sex", "age", "rate")),
    "immigration": (
        ("inmigracion", "inmigraciones", "inmigrantes"),
        ("code", "year", "sex", "age", "immigration"),
    ),
    "flows": (
        ("flujos", "matriz", "flow", "matrix"),
        ("origin", "destination", "year", "sex", "age", "rate"),
    ),
}


def with_workbook(study: Study) -> Study:
    """The study with each filled sheet as its table. A sheet with a header alone is not used."""
    if study.workbook is None:
        return study
    content = contents_of(Path(study.workbook))[0]
    if not is_workbook(content.data):
        raise InputError(
            f"{study.workbook}: it is no workbook. Write one with: geoproj init DIR --example "
            "districts"
        )
    grids, tables = read_sheets(content), {}
    for key, (others, _) in SHEETS.items():
        name = next((name for name in grids if {key, *others} & set(fold(name).split())), None)
        if name is None:
            raise InputError(
                f"{study.workbook}: the sheet '{key}' is missing; it has {listing(grids)}. Add it, "
                "with its header."
            )
        if len(grids[name].columns[0].positions) > 1:
            tables[key] = Table(file=study.workbook, sheet=name)
    hypotheses = study.hypotheses
    changes: dict[str, Any] = {
        field: getattr(hypotheses, field).model_copy(update={"rates": tables[key]})
        for key, field in {
            "fertility": "fertility",
            "mortality": "mortality",
            "emigration": "emigration",
            "flows": "moves",
        }.items()
        if key in tables
    }
    if "immigration" in tables:
        changes["immigration"] = (
            *hypotheses.immigration,
            Immigration(counts=tables["immigration"]),
        )
    update: dict[str, Any] = {"workbook": None, "hypotheses": hypotheses.model_copy(update=changes)}
    if "population" in tables:
        update |= {
            "population": (study.workbook,),
            "read": study.read.model_copy(update={"sheet": tables["population"].sheet}),
        }
    elif not study.population:
        raise InputError(
            f"{study.workbook}: the sheet 'population' is empty. Fill it in: a row for each area, "
            "sex and age."
        )
    return study.model_copy(update=update)
