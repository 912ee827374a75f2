"""The workbook of six sheets in which a city's analysts keep a projection's inputs."""

from pathlib import Path

from geoproj.errors import InputError, listing
from geoproj.messages import Message
from geoproj.study import Study
from geoproj.study.hypotheses import Hypotheses, Immigration, TableSpec
from geoproj.tables.formats.source import contents_of
from geoproj.tables.formats.workbook import is_workbook, read_sheets
from geoproj.tables.phrases.words import fold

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


# The hypothesis whose rates each sheet holds.
RATES_OF_SHEET = {
    "fertility": "fertility",
    "mortality": "mortality",
    "emigration": "emigration",
    "flows": "moves",
}


def with_workbook(study: Study) -> Study:
    """Return the study with each filled sheet of its workbook as one of its tables."""
    if study.workbook is None:
        return study
    tables = _filled_sheets(study.workbook)
    update: dict[str, object] = {
        "workbook": None,
        "hypotheses": _with_sheets(study.hypotheses, tables),
    }
    if "population" in tables:
        update["population"] = (study.workbook,)
        update["read"] = study.read.model_copy(update={"sheet": tables["population"].sheet})
    elif not study.population:
        raise InputError(
            Message(
                "{workbook}: the sheet 'population' is empty. Fill it in: a row for each area, "
                "sex and age.",
                workbook=study.workbook,
            )
        )
    return study.model_copy(update=update)


def _filled_sheets(workbook: Path) -> dict[str, TableSpec]:
    """Find every sheet, and return those that have more than a header."""
    content = contents_of(Path(workbook))[0]
    if not is_workbook(content.data):
        raise InputError(
            Message(
                "{workbook}: it is no workbook. Write one with: geoproj init DIR --example "
                "districts",
                workbook=workbook,
            )
        )
    grids = read_sheets(content)
    tables = {}
    for key, (other_names, _) in SHEETS.items():
        words = {key, *other_names}
        name = next((name for name in grids if words & set(fold(name).split())), None)
        if name is None:
            raise InputError(
                Message(
                    "{workbook}: the sheet '{key}' is missing; it has {grids}. Add it, with its "
                    "header.",
                    workbook=workbook,
                    key=key,
                    grids=listing(grids),
                )
            )
        row_count = len(grids[name].columns[0].positions)
        if row_count > 1:
            tables[key] = TableSpec(file=workbook, sheet=name)
    return tables


def _with_sheets(hypotheses: Hypotheses, tables: dict[str, TableSpec]) -> Hypotheses:
    update = {
        name: getattr(hypotheses, name).model_copy(update={"rates": tables[sheet]})
        for sheet, name in RATES_OF_SHEET.items()
        if sheet in tables
    }
    if "immigration" in tables:
        update["immigration"] = (*hypotheses.immigration, Immigration(counts=tables["immigration"]))
    return hypotheses.model_copy(update=update)
