"""A study: every option of a projection, validated. Its keys are the command's flags."""

import datetime
import re
import tomllib
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from geoproj.errors import ProblemList, StudyError, suggestion
from geoproj.study.choice import uses
from geoproj.study.hypotheses import Hypotheses
from geoproj.study.sections import File, Files, Section, Text, Year, are_bounds, as_list, known_keys
from geoproj.tables.options import ReadOptions

VERSION = 1
MOST_YEARS = 200
Years = Annotated[tuple[Year, ...], BeforeValidator(as_list)]
# The tables, and the checks of stocks, whose refusal the user can overrule.
Trusted = Literal[
    "population", "parent", "fertility", "mortality", "births", "deaths", "moves", "migration",
    "totals", "years", "size", "sexes", "ages",
]  # fmt: skip
Positive = Annotated[float, Field(gt=0)]
Damping = Annotated[float, Field(ge=0, le=1)]


def _break_years(value: Any) -> Any:
    """None leaves breaks to be found. "none", like an empty list, says that there are none."""
    if value is None:
        return None
    words = [word for item in as_list(value) for word in str(item).replace(",", " ").split()]
    if [word.lower() for word in words] == ["none"]:
        return ()
    if not all(word.isdecimal() for word in words):
        raise ValueError(f"give the years of the breaks, or 'none' alone, not {' '.join(words)}")
    return tuple(sorted({int(word) for word in words}))


def _name_or_method(value: Any) -> Any:
    """A name stays a name, in its usual spelling."""
    from geoproj.methods.catalogue import method_of

    try:
        method = method_of(value)
    except StudyError as error:
        raise ValueError(str(error).rstrip(".")) from None
    return method.name if isinstance(value, str) else method


def _trusted_names(value: Any) -> tuple[str, ...]:
    return tuple(
        word for item in as_list(value) for word in str(item).lower().replace(",", " ").split()
    )


class Read(Section):
    """What guessing cannot settle in a table."""

    columns: dict[Literal["code", "name", "year", "sex", "age", "group", "value"], Text] = {}
    select: dict[str, Annotated[tuple[Text, ...], BeforeValidator(as_list)]] = {}
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: Text | None = None
    blanks: Literal["missing", "zero"] = "missing"
    totals: Literal["check", "ignore"] = "check"

    def options(self) -> ReadOptions:
        return ReadOptions(**dict(self))


class WeightsSection(Section):
    """The arguments of `build_weights`, or a `file` of weights or of `flows`."""

    rule: Literal["queen", "rook", "border", "knn", "band", "inverse"] = "queen"
    order: Annotated[int, Field(ge=1, le=20)] = 1
    k: Annotated[int, Field(ge=1)] = 5
    distance: Positive | None = None
    power: Positive = 1.0
    snap: Annotated[float, Field(ge=0)] | None = None
    islands: Literal["keep", "attach", "connect"] = "attach"
    links: tuple[tuple[Text, Text], ...] = ()
    file: File = None
    neighbours_only: bool = False
    flows: Files = ()


class PlanSection(Section):
    """`dwellings` are spread evenly over `years`."""

    code: Text
    dwellings: Positive | None = None
    years: Years = ()
    persons_per_dwelling: Annotated[float, Field(gt=0, le=15)] = 2.5
    cap: Positive | None = None
    institutional: Positive | None = None
    ages: tuple[Annotated[int, Field(ge=0)], int] = (0, 200)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.dwellings is None and self.cap is None and self.institutional is None:
            raise ValueError("a plan needs dwellings, a cap or an institutional population")
        if (self.dwellings is None) != (not self.years):
            raise ValueError("dwellings and the years in which they are first lived in go together")
        return self


class Scenario(Section):
    """`fertility` and `mortality` multiply the rates. `migration` adds so many per 1,000 a year."""

    fertility: Annotated[float, Field(ge=0, le=5)] = 1.0
    mortality: Annotated[float, Field(gt=0, le=5)] = 1.0
    migration: Annotated[float, Field(ge=-100, le=100)] = 0.0
    damping: Damping | None = None
    plans: tuple[PlanSection, ...] = ()


class EstimateSection(Section):
    """What `estimate` takes besides the counts, births and deaths."""

    date: datetime.date | None = None
    children: Annotated[int, Field(ge=0, le=15)] = 0
    migration: Files = ()
    register_: Files = Field(default=(), alias="register")


class ReviseSection(Section):
    keep: Literal["target", "change"] = "target"
    converge: Year | None = None


class Study(Section):
    """Every option of a run. Tables are paths, lists of paths, or DataFrames.

    >>> Study.of({"population": "counts.csv", "base-from": 2012}).base_from
    2012
    """

    version: Literal[1] = 1
    title: Text | None = None
    simulated: bool = False
    credit: Text | None = None
    population: Files = ()
    boundaries: File = None
    code_column: Text | None = None
    crs: Text | None = None
    from_: Year | None = Field(None, alias="from")
    to: Year | None = None
    base_from: Year | None = None
    exclude_years: Years = ()
    breaks: Annotated[tuple[Year, ...] | None, BeforeValidator(_break_years)] = None
    trust: Annotated[tuple[Trusted, ...], BeforeValidator(_trusted_names)] = ()
    method: Annotated[Any, BeforeValidator(_name_or_method)] = "spatial"
    parent: Files = ()
    parent_by: Text | None = None
    only: Annotated[tuple[Text, ...], BeforeValidator(as_list)] = ()
    groupings: File = None
    total: Text | None = None
    rest: Text | None = None
    within: Text | None = None
    fertility: Files = ()
    mortality: Files = ()
    covariates: Files = ()
    changes: File = None
    totals: Files = ()
    births: Files = ()
    deaths: Files = ()
    moves: Files = ()
    workbook: File = None
    model: Literal["sem", "sar", "sdm", "auto"] = "sem"
    formula: str | None = None
    dependence: Annotated[float, Field(ge=-0.99, le=0.99)] | None = None
    damping: Damping | None = None
    mortality_decline: Annotated[float, Field(ge=-0.05, le=0.1)] | None = None
    interval: Annotated[float, Field(ge=0, lt=1)] = 0.8
    format: Literal["csv", "parquet", "xlsx"] = "csv"
    ages: Literal[1, 5] = 1
    age_groups: tuple[Annotated[int, Field(ge=0)], ...] = ()
    events: bool = False
    round: bool = False
    report: bool = True
    lang: Literal["en", "es"] = "en"
    read: Read = Read()
    weights: WeightsSection = WeightsSection()
    plans: tuple[PlanSection, ...] = ()
    scenarios: dict[str, Scenario] = {}
    hypotheses: Hypotheses = Hypotheses()
    estimate: EstimateSection = EstimateSection()
    revise: ReviseSection = ReviseSection()
    above: "Study | None" = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.to and self.from_ and self.to <= self.from_:
            raise ValueError(f"--to ({self.to}) must come after --from ({self.from_})")
        if self.base_from and self.from_ and self.base_from > self.from_:
            raise ValueError(
                f"--base-from ({self.base_from}) must come before --from ({self.from_})"
            )
        if self.age_groups and not are_bounds(self.age_groups):
            raise ValueError("age_groups are lower bounds that start at 0 and rise, as [0, 16, 65]")
        states_hypotheses = self.workbook is not None or self.is_set("hypotheses")
        if states_hypotheses and not uses(self, "hypotheses"):
            raise ValueError('[hypotheses] and a workbook go with method = "multiregional"; set it')
        if self.rest is not None and self.above is None:
            raise ValueError(
                "'rest' is what is left of the level above, so the study needs an [above]"
            )
        if "baseline" in self.scenarios:
            raise ValueError("'baseline' names the study itself; give that scenario another name")
        return self

    @classmethod
    def of(
        cls, settings: Mapping[str, Any], source: str = "", folder: Path | None = None
    ) -> "Study":
        """Validate settings. Paths are relative to `folder`, and `source` heads each error."""
        try:
            return cls.model_validate(settings, context={"folder": folder})
        except ValidationError as error:
            problems = ProblemList()
            for fault in error.errors():
                problems.add(StudyError(f"{source}{': ' * bool(source)}{_explained(fault)}"))
            raise (
                problems.errors[0]
                if len(problems.errors) == 1
                else StudyError("\n".join(map(str, problems.errors)))
            ) from None

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> "Study":
        """Read a TOML study. Its paths are relative to itself."""
        path = Path(path)
        settings = _toml(path)
        version = next(
            (value for key, value in settings.items() if key.lower() == "version"), VERSION
        )
        if str(version) != str(VERSION):
            raise StudyError(
                f"{path}: version is {version!r}, and this release reads version {VERSION}. "
                "Correct it, or upgrade geoproj."
            )
        return cls.of(settings, str(path), path.parent)

    def with_options(self, **options: Any) -> "Study":
        """A copy in which these options override. A section's other keys stay."""
        settings = {name: getattr(self, name) for name in self.model_fields_set}
        for name, value in options.items():
            if isinstance(section := settings.get(name), Section) and isinstance(value, Mapping):
                fields = type(section).model_fields
                value = {
                    fields[key].alias or key: getattr(section, key)
                    for key in section.model_fields_set
                } | dict(value)
            settings[name] = value
        return Study.of(settings)


def _toml(path: Path) -> dict[str, Any]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise StudyError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")
    # In double quotes TOML reads a Windows path's \t or \n as an escape.
    text = re.sub(
        r'"([^"\n]*\\[^"\n]*\.\w{2,8})"',
        lambda path: re.sub(r"\\+(?!u[0-9a-fA-F]{4})", "/", path[0]),
        text,
    )
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise StudyError(
            f'{path}: not valid TOML: {error}. Write one key = value a line, text in "quotes", '
            "and decimals with a point."
        ) from None


def _explained(fault: Mapping[str, Any]) -> str:
    place = ".".join(str(part + 1 if isinstance(part, int) else part) for part in fault["loc"])
    if fault["type"] == "extra_forbidden":
        known = known_keys(Study, fault["loc"][:-1])
        return f"unknown key '{place}'. {suggestion(fault['loc'][-1], known)}"
    if fault["type"] == "missing":
        return f"'{place}' is missing. Add it."
    if fault["type"] == "value_error":
        return f"{f'in {place}, ' * bool(place)}{fault['ctx']['error']}."
    wanted = fault["msg"].replace("Input should", "It should")
    return f"'{place}' is {str(fault['input'])[:60]!r}. {wanted}."
