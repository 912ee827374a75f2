"""The files that a study reads, and how it reads them."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

from geoproj.study.sections import File, Files, Section, Text, as_list
from geoproj.tables.options import ReadOptions, line_ranges

# The tables, and the checks of stocks, whose refusal the user can overrule.
Trusted = Literal[
    "population", "parent", "fertility", "mortality", "births", "deaths", "moves", "migration",
    "totals", "years", "size", "sexes", "ages",
]  # fmt: skip


def _trusted_names(value: Any) -> tuple[str, ...]:
    return tuple(
        word for item in as_list(value) for word in str(item).lower().replace(",", " ").split()
    )


def _checked_lines(lines: str) -> str:
    line_ranges(lines)
    return lines


Lines = Annotated[Text, AfterValidator(_checked_lines)]
Role = Literal["code", "name", "year", "sex", "age", "group", "value", "origin", "destination"]


class ReadFile(Section):
    """What guessing cannot settle in a table."""

    columns: dict[Role, Text] = {}
    select: dict[str, Annotated[tuple[Text, ...], BeforeValidator(as_list)]] = {}
    labels: dict[Text, Text] = {}
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: Text | None = None
    header: Lines | None = None
    skip_lines: Lines | None = None
    blanks: Literal["missing", "zero"] = "missing"
    totals: Literal["check", "ignore"] = "check"
    level: Text | None = None
    add_up: Annotated[tuple[Text, ...], BeforeValidator(as_list)] = ()


class Read(ReadFile):
    """The same for every table, and under `files` for single ones."""

    files: dict[str, ReadFile] = {}

    def options(self) -> ReadOptions:
        files = {name: own.model_dump(exclude_unset=True) for name, own in self.files.items()}
        return ReadOptions(**{**dict(self), "files": files})


class SourceKeys(Section):
    """The counts, the map and the observed events."""

    population: Files = ()
    boundaries: File = None
    code_column: Text | None = None
    crs: Text | None = None
    changes: File = None
    totals: Files = ()
    births: Files = ()
    deaths: Files = ()
    moves: Files = ()
    trust: Annotated[tuple[Trusted, ...], BeforeValidator(_trusted_names)] = ()
    read: Read = Read()
