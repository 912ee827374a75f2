"""The terms of a gravity model, worked out for a block of origins at a time."""

import re

import numpy as np
import pandas as pd

from geoproj.errors import InputError, ModelError, listing
from geoproj.messages import Message
from geoproj.mobility.flows import ENDS
from geoproj.mobility.interaction.pairs import Pairs
from geoproj.spatial.alignment import as_codes, codes_of
from geoproj.spatial.models.formula import CONSTANT, SafeFormula, Terms

# Blocks are kept until they fill so many bytes. The rest are worked out anew at each step.
KEPT_BYTES = 1_200_000_000


def read_formula(text: str) -> SafeFormula:
    """Check a formula, which may leave out `flow ~`."""
    left, _, right = str(text).rpartition("~")
    formula = SafeFormula(f"~{right}", response=False)
    if left.strip() not in ("", "flow") or "flow" in formula.covariates:
        raise ModelError(
            Message(
                "Formula '{text}': `flow` goes alone on the left, as in flow ~ log(distance_km).",
                text=text,
            )
        )
    return formula


class Design:
    """The values of the terms. With no formula, they are log distance and contiguity.

    `like` is the design of a fit, whose centring and categories a prediction must reuse.
    """

    def __init__(
        self,
        pairs: Pairs,
        formula: SafeFormula | None,
        flows: pd.DataFrame,
        data: pd.DataFrame | None,
        constant: bool,
        like: "Design | None" = None,
    ) -> None:
        self.pairs = pairs
        self.formula = formula
        self.constant = constant
        self.flows = flows.copy() if formula else flows.iloc[:0]
        self.data = None if data is None else data.copy()
        self.reference: Terms | None = None
        self.own: dict[str, pd.Series] = {}
        self.of_areas: dict[str, pd.Series] = {}
        self._kept: dict[int, np.ndarray] = {}
        if formula is None:
            self.names = [CONSTANT, "log_distance"] if constant else ["log_distance"]
            # Contiguity explains nothing if all pairs touch, or none does.
            if 0 < pairs.touching.sum() < pairs.n * (pairs.n - 1):
                self.names.append("contiguity")
            return
        for name in formula.covariates:
            self._find(name)
        self.reference = like.reference if like else self._first_terms(formula)
        assert self.reference is not None
        self.names = [name for name in self.reference.names if constant or name != CONSTANT]

    def block(self, block: slice) -> np.ndarray:
        """Give the terms by term, year, origin and destination."""
        if block.start in self._kept:
            return self._kept[block.start]
        values = self._worked_out(block)
        if (len(self._kept) + 1) * values.nbytes <= KEPT_BYTES:
            self._kept[block.start] = values
        return values

    def forget(self) -> None:
        """Free the blocks that were kept."""
        self._kept.clear()

    def _worked_out(self, block: slice) -> np.ndarray:
        between = self.pairs.between(block)
        values = np.zeros((len(self.names), *between.shape))
        if self.formula is None:
            standard = {
                CONSTANT: 1.0,
                "log_distance": np.log(self.pairs.kilometres[block]),
                "contiguity": self.pairs.touching[block].toarray(),
            }
            for position, name in enumerate(self.names):
                values[position] = standard[name]
            return values
        period, origin, destination = np.nonzero(between)
        origin = origin + block.start
        terms = self.formula.evaluate(self._frame(period, origin, destination), self.reference)
        for position, name in enumerate(self.names):
            column = terms.regressors[:, terms.names.index(name)]
            if len(bad := np.flatnonzero(~np.isfinite(column))):
                pair = self._pair(origin[bad[0]], destination[bad[0]])
                raise ModelError(
                    Message(
                        "The term {name} has no finite value {pair}. Look for the logarithm of "
                        "zero or of a negative number, or a division by zero.",
                        name=name,
                        pair=pair,
                    )
                )
            values[position][between] = column
        return values

    def _pair(self, origin: int, destination: int) -> str:
        return Message(
            "from {codes} to {other_codes}",
            codes=self.pairs.codes[origin],
            other_codes=self.pairs.codes[destination],
        )

    def _first_terms(self, formula: SafeFormula) -> Terms:
        """Evaluate the formula on enough pairs to settle its categories and centring."""
        pairs = self.pairs
        if len(pairs.blocks) == 1:
            return formula.evaluate(self._frame(*np.nonzero(pairs.between(pairs.blocks[0]))))
        if re.search(r"\b(center|scale|poly)\s*\(", formula.text):
            raise ModelError(
                Message(
                    "center(), scale() and poly() need all pairs at once, and there are too many. "
                    "Write the arithmetic out, as in I(x - 10) or I(x ** 2)."
                )
            )
        # Each area at each end in each year, the neighbours, and each value of a pair's column.
        shape = (pairs.periods, pairs.n, pairs.n)
        period, area = np.indices(shape[:2]).reshape(2, -1)
        cells = [
            np.ravel_multi_index((period, area, (area + 1) % pairs.n), shape),
            np.ravel_multi_index(pairs.touching.nonzero(), shape[1:]),
            *(column.drop_duplicates().index for column in self.own.values()),
        ]
        return formula.evaluate(self._frame(*np.unravel_index(np.concatenate(cells), shape)))

    def _find(self, name: str) -> None:
        """Find where a name of the formula comes from."""
        end, _, column = name.partition("_")
        if name == "year":
            if not self.pairs.apart:
                raise ModelError(Message("The formula reads `year`, but the flows have no years."))
        elif name in ENDS:
            self.of_areas[name] = pd.Series(np.tile(self.pairs.codes, self.pairs.periods))
        elif name in self.flows:
            self.own[name] = self._pair_column(name)
        elif end in ENDS and self.data is not None and column in self.data:
            self.of_areas[name] = self._area_column(self.data, column)
        elif name not in ("distance_km", "contiguous"):
            known = ["distance_km", "contiguous", *self.flows.columns.drop("flow")]
            if self.data is not None:
                known += [f"{end}_{column}" for column in self.data for end in ENDS]
            raise ModelError(
                Message(
                    "The formula reads '{name}', which is not one of {known}. Pass the areas' "
                    "columns in data=, and write origin_NAME or destination_NAME.",
                    name=name,
                    known=listing(known, 30),
                )
            )

    def _pair_column(self, name: str) -> pd.Series:
        """Give a column of the flows, indexed by the number of the cell."""
        pairs = self.pairs
        origin, destination = (pairs.codes.get_indexer(as_codes(self.flows[end])) for end in ENDS)
        used = (origin >= 0) & (destination >= 0) & (origin != destination)
        cell = origin * pairs.n + destination
        if len(pairs.years) and "year" in self.flows:
            period = pairs.years.get_indexer(self.flows["year"])
            used &= period >= 0
            if pairs.apart:
                cell = cell + period * pairs.n**2
        rows = pd.DataFrame({"cell": cell, "value": self.flows[name].array})[used]
        rows = rows.dropna().drop_duplicates()
        if rows["cell"].duplicated().any():
            raise InputError(
                Message(
                    "The flows' column '{name}' differs among the rows of one pair, which are "
                    "added up. Choose the rows of one group, or keep years apart with year=[...].",
                    name=name,
                )
            )
        if lacking := pairs.periods * pairs.n * (pairs.n - 1) - len(rows):
            raise InputError(
                Message(
                    "The flows' column '{name}' has no value for {lacking:,} pairs. A pair with "
                    "no moves counts too: give it a row with a flow of 0 and its value.",
                    name=name,
                    lacking=lacking,
                )
            )
        return rows.set_index("cell")["value"]

    def _area_column(self, data: pd.DataFrame, name: str) -> pd.Series:
        """Give a column of the areas, in the order of year and then area."""
        pairs = self.pairs
        keys = codes_of(data)
        wanted = pd.Index(np.tile(pairs.codes, pairs.periods))
        if "year" in data and pairs.apart:
            keys = pd.MultiIndex.from_arrays([data["year"], keys])
            wanted = pd.MultiIndex.from_product([pairs.years, pairs.codes])
        if keys.has_duplicates:
            raise InputError(
                Message(
                    "data= has several rows for {named}. Keep one row for each area, or for each "
                    "area and year of the flows.",
                    named=listing(_named(keys[keys.duplicated()].unique())),
                )
            )
        values = data[name].set_axis(keys).reindex(wanted)
        if values.isna().any():
            raise InputError(
                Message(
                    "data= has no '{name}' for {named}. Give every area a value, or leave those "
                    "areas or years out of the flows.",
                    name=name,
                    named=listing(_named(wanted[values.isna()])),
                )
            )
        return values

    def _frame(
        self, period: np.ndarray, origin: np.ndarray, destination: np.ndarray
    ) -> pd.DataFrame:
        assert self.formula is not None
        pairs = self.pairs
        columns = {}
        for name in self.formula.covariates:
            if name in self.own:
                cells = (period * pairs.n + origin) * pairs.n + destination
                columns[name] = self.own[name].reindex(cells).array
            elif name in self.of_areas:
                area = origin if name.startswith("origin") else destination
                columns[name] = self.of_areas[name].array[period * pairs.n + area]
            elif name == "year":
                columns[name] = pairs.years[period]
            elif name == "distance_km":
                columns[name] = pairs.kilometres[origin, destination]
            else:
                top = origin.min()
                touching = pairs.touching[top : origin.max() + 1].toarray()
                columns[name] = touching[origin - top, destination]
        return pd.DataFrame(columns, index=pd.RangeIndex(len(origin)))


def _named(keys: pd.Index) -> list[str]:
    return [
        Message("{key} in {first_key}", key=key[1], first_key=key[0])
        if isinstance(key, tuple)
        else key
        for key in keys
    ]
