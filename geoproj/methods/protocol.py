"""What the engine asks of a method, and nothing else."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from geoproj.demography.step import Rates
from geoproj.errors import ModelError
from geoproj.messages import Message
from geoproj.methods.history.record import histories_of
from geoproj.methods.history.tables import balances_of
from geoproj.methods.parent.record import Parent
from geoproj.notes import Note
from geoproj.territory.record import Territory

# What a method is given unless it lists its own `uses`. The others that it may list are "map",
# which makes a missing map an error, "groups" and "hypotheses".
USUAL_INPUTS = frozenset(
    {"parent_rates", "weights", "covariates", "totals", "births", "deaths", "moves"}
)


@dataclass(frozen=True)
class Examination:
    """What a fitted method adds to the results, for their reader."""

    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    diagnostics: dict[str, Any] = field(default_factory=dict)
    notes: Sequence[Note] = ()


class Fitted:
    """A method that has seen a territory's past. Subclass it, and write `rates`.

    Any object with such a `rates` will do as well.
    """

    def rates(self, parent: Parent, year: int, population: np.ndarray) -> Rates:
        """The rates that move one parent's areas from 1 January of a year to the next.

        Parameters
        ----------
        parent
            The parent, with its areas' `codes` and its own rates.
        year
            The year during which the rates apply.
        population
            The people on 1 January, by area, sex and single age. The areas are in the order of
            `parent.codes`, and men come first.

        Returns
        -------
        Rates
            Usually `parent.rates(year)`, with each area's own migration added.
        """
        raise ModelError(
            Message(
                "{name} has no rates. Give it rates(parent, year, population).",
                name=type(self).__name__,
            )
        )

    def _parents(self, territory: Territory) -> Sequence[Parent]:
        """Each parent's future. A method that projects the whole by itself has its own."""
        return [history.parent for history in histories_of(territory)]

    def _for_parent(self, parent: Parent) -> "Fitted":
        """As much as one parent's task needs, so that the whole map is not sent with each."""
        return self

    def _with_damping(self, damping: float) -> "Fitted | None":
        """The same fit under another damping, or None if the method must be fitted again."""
        return None

    def _summary(self) -> Examination:
        """What the fit itself found. Every scenario reports it."""
        return Examination()

    def _examination(self, territory: Territory) -> Examination:
        """The tests and tables that take time, and are made once for a run."""
        return Examination({"balances": balances_of(territory)})


class FittedByParent(Fitted):
    """A fit that prepares each parent's rates once, in `_for_parent`."""

    def rates(self, parent: Parent, year: int, population: np.ndarray) -> Rates:
        return self._for_parent(parent).rates(parent, year, population)


@runtime_checkable
class Method(Protocol):
    """A way to project. Any object with a `name` and a `fit` is one."""

    @property
    def name(self) -> str:
        """What results, charts and back-tests call it."""

    def fit(self, territory: Territory) -> Fitted:
        """Learn from the past of the whole map.

        Parameters
        ----------
        territory
            All that was known at the jump-off. In a back-test, that is an earlier year.

        Returns
        -------
        Fitted
            An object with `rates`, or a `FromTotals`.
        """


@dataclass(frozen=True)
class _Wrapped(Fitted):
    """Gives the usual parents and tables to an object that has only `rates`."""

    inner: Any

    def rates(self, parent: Parent, year: int, population: np.ndarray) -> Rates:
        rates: Rates = self.inner.rates(parent, year, population)
        return rates


def fitted_to(method: Method, territory: Territory) -> Fitted:
    # A method may keep what it learns on itself, and jump-offs are fitted side by side.
    fitted: Any = copy(method).fit(territory)
    if isinstance(fitted, Fitted):
        return fitted
    if not callable(getattr(fitted, "rates", None)):
        raise ModelError(
            Message(
                "The method '{name}': its fit returned {other_name}. Return an object with "
                "rates(parent, year, population), or methods.FromTotals(table).",
                name=method.name,
                other_name=type(fitted).__name__,
            )
        )
    return _Wrapped(fitted)


def inputs_used_by(method: Method) -> frozenset[str]:
    return frozenset(getattr(method, "uses", USUAL_INPUTS))


def options_of(method: Method) -> dict[str, Any]:
    """A dataclass's fields are its options. Any other method has none that a study can set."""
    if not is_dataclass(method):
        return {}
    return {option.name: getattr(method, option.name) for option in fields(method) if option.init}


def with_options(method: Method, options: Mapping[str, Any]) -> Method:
    """The method with those of these options that it has."""
    own = {name: value for name, value in options.items() if name in options_of(method)}
    return replace(method, **own) if own else method  # type: ignore[type-var]


def for_calibration(method: Method) -> Method | None:
    """The method whose past errors stand for this one's. A method may name a quicker one."""
    stand_in = getattr(method, "_for_calibration", None)
    return method if stand_in is None else stand_in()
