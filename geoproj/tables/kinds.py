"""What a table is expected to hold."""

from dataclasses import dataclass

KEYS = ("code", "origin", "destination", "group", "year", "sex", "age")


@dataclass(frozen=True)
class Kind:
    """What a table is expected to hold. With no `measures`, every column of numbers is kept.

    `stocks` are counts on a date, over all ages. `counts` can be added up. `strict` tables must
    have every column that the options name.
    """

    what: str
    measures: tuple[str, ...] = ()
    counts: bool = False
    stocks: bool = False
    strict: bool = False
    flows: bool = False


POPULATION = Kind("population", ("population",), counts=True, stocks=True, strict=True)
FERTILITY = Kind("fertility", ("fertility_rate",))
MORTALITY = Kind("mortality", ("mx", "qx"))
COVARIATES = Kind("covariates")
FLOWS = Kind("flows", ("flow",), counts=True, flows=True)
