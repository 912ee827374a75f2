"""A study's hypotheses: targets for any method, and tables for the multiregional one."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from geoproj.messages import Message
from geoproj.study.sections import File, Section, Text, Year, are_bounds, as_list

Texts = Annotated[tuple[Text, ...], BeforeValidator(as_list)]
Count = Annotated[float, Field(ge=0, le=1e9)]
Share = Annotated[float, Field(ge=0, le=1)]
Index = Annotated[float, Field(ge=0, le=40)]


class TableSpec(Section):
    """A file's path alone will do. Several `column`s are added up.

    With `cohort`, an age is the one reached by 31 December. `per` names the stocks that turn counts
    into rates. `until` leaves out later years. If the table's codes are those of wider areas, the
    column `by` of the `lookup` says which is whose.
    """

    file: File
    column: Texts = ()
    select: dict[str, Texts] = {}
    sheet: Text | None = None
    cohort: bool = False
    per: File = None
    until: Year | None = None
    lookup: File = None
    by: Text | None = None


def _table(value: Any) -> Any:
    return value if value is None or isinstance(value, Mapping | TableSpec) else {"file": value}


def _number_or_table(value: Any) -> Any:
    if isinstance(value, int | float):
        return {"value": value}
    # A run's record spells a level out, as its value and its table.
    spelled_out = isinstance(value, Mapping) and set(value) == {"value", "table"}
    if value is None or spelled_out or isinstance(value, NumberOrTable):
        return value
    return {"table": value}


Source = Annotated[TableSpec | None, BeforeValidator(_table)]


class NumberOrTable(Section):
    """One number for all, or a table."""

    value: Index | None = None
    table: Source = None


Given = Annotated[NumberOrTable | None, BeforeValidator(_number_or_table)]


class Calendar(Section):
    """A Rogers-Castro schedule, for where no table has ages."""

    a1: Share = 0.02
    alpha1: Share = 0.1
    a2: Share = 0.06
    alpha2: Share = 0.1
    mu2: Annotated[float, Field(ge=5, le=70)] = 25.0
    lambda2: Annotated[float, Field(gt=0, le=3)] = 0.25
    c: Share = 0.004


class Fertility(Section):
    rates: Source = None
    index: Source = None
    total: dict[Year, Annotated[float, Field(ge=0, le=10)]] = {}
    mean_age: dict[Year, Annotated[float, Field(ge=18, le=42)]] = {}
    areas: Literal["gompertz", "ratio", "log-time", "log-time-by-age", "common"] | None = None


class Mortality(Section):
    rates: Source = None
    life_expectancy: dict[
        Year,
        Annotated[
            tuple[Annotated[float, Field(ge=20, le=110)], ...],
            BeforeValidator(as_list),
            Field(min_length=1, max_length=2),
        ],
    ] = {}
    model_table: Source = None
    areas: Literal["brass", "brass-mean", "ratio", "common"] | None = None


class _Migration(Section):
    """`weights` gives each indicator a weight in each of the age groups that start at `ages`."""

    counts: Source = None
    rates: Source = None
    total: dict[Year, Count] = {}
    calendar: Calendar = Calendar()
    years: Annotated[int, Field(ge=1, le=30)] = 5
    ages: tuple[Annotated[int, Field(ge=0)], ...] = (0,)
    weights: dict[str, Annotated[tuple[float, ...], BeforeValidator(as_list)]] = {}

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.counts and self.rates:
            raise ValueError(Message("give counts or rates, not both"))
        if not are_bounds(self.ages):
            raise ValueError(Message("ages are lower bounds that start at 0 and rise"))
        for name, weights in self.weights.items():
            if len(weights) != len(self.ages):
                raise ValueError(
                    Message(
                        "'{name}' needs a weight for each of the {count} groups in ages",
                        name=name,
                        count=len(self.ages),
                    )
                )
        return self


class Immigration(_Migration):
    shares: Source = None


class Emigration(_Migration):
    index: Given = None


class NetMigration(Section):
    counts: Source = None
    total: dict[Year, Annotated[float, Field(ge=-1e9, le=1e9)]] = {}


class Moves(Section):
    rates: Source = None
    index: Given = None
    shares: Source = None
    calendar: Calendar = Calendar()


class Transition(Section):
    """People pass to another group at `rates`, and that share of the `newborn` is born in it."""

    from_: Text = Field(alias="from")
    to: Text
    rates: Given = None
    newborn: Given = None

    @model_validator(mode="after")
    def _groups_differ(self) -> Self:
        if self.from_ == self.to:
            raise ValueError(
                Message("'from' and 'to' are the same, '{to}'. Name two groups", to=self.to)
            )
        return self


class Hypotheses(Section):
    exposure: Literal["mean", "start"] = "mean"
    aged: bool = False
    boys: Annotated[float, Field(ge=0.4, le=0.6)] | None = None
    lexis: Share = 0.5
    follow: Literal["level", "growth"] = "level"
    fertility: Fertility = Fertility()
    mortality: Mortality = Mortality()
    immigration: Annotated[tuple[Immigration, ...], BeforeValidator(as_list)] = ()
    emigration: Emigration = Emigration()
    net_migration: NetMigration = NetMigration()
    moves: Moves = Moves()
    newborn_group: Text | None = None
    transitions: tuple[Transition, ...] = ()
