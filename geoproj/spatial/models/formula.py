"""Formulas that name columns and common transforms, and cannot run code.

formulaic evaluates a term such as `log(x)` as Python, so every term is checked against a short
list of allowed syntax first.
"""

import ast
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from geoproj.errors import ModelError, listing
from geoproj.messages import Message
from geoproj.messages.foreign import recognised
from geoproj.spatial.limits import (
    HIGHEST_POWER,
    LONGEST_FORMULA,
    MOST_CROSSED_CATEGORIES,
    MOST_DESIGN_CELLS,
    MOST_PRODUCTS,
    MOST_REGRESSORS,
)
from geoproj.spatial.models.expansion import (
    has_dot,
    other_numbers,
    regressors_of,
    terms_and_products,
    widths_of,
    with_dot_as,
)
from geoproj.spatial.variables import require_columns

CONSTANT = "const"
# The spatial lag of `x` is named `W_x`.
LAG_PREFIX = "W_"
ELEMENTWISE = ("log", "log10", "log2", "log1p", "exp", "sqrt", "abs")
TRANSFORMS = (*ELEMENTWISE, "I", "C", "center", "scale", "poly")
_OPERATORS = (ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow)
_COMPARISONS = (ast.Eq, ast.NotEq, ast.Lt, ast.LtE, ast.Gt, ast.GtE)
# An error repeats so many characters of the formula.
LONGEST_QUOTED = 200


class SafeFormula:
    """A checked formula. `columns` are those of the data that it reads.

    `covariates` are those that its right side reads. `lag(x)` is allowed only with `lags`, by which
    the caller promises to pass the regressors through `Terms.spatially_lagged`.

    A dot stands for the other numeric columns of `data`, but for those in `apart`. They are written
    out in `text`.
    """

    def __init__(
        self,
        text: str,
        *,
        response: bool = True,
        lags: bool = False,
        data: pd.DataFrame | None = None,
        apart: Iterable[str | None] = (),
    ) -> None:
        self.text = str(text)
        if has_dot(self.text):
            self.text = self._without_dot(data, apart)
        text = self.text
        self._aliases: dict[str, str] = {}
        self._names: dict[str, None] = {}
        sides = re.sub(r"`([^`]*)`", self._alias, text).split("~")
        if len(sides) != 2 or bool(sides[0].strip()) != response or not sides[1].strip():
            raise self._error(
                Message(
                    "expected the form '{form}'", form="y ~ x1 + x2" if response else "~ x1 + x2"
                )
            )
        self.response = self._as_written(sides[0].strip())
        powers = [int(power) for power in re.findall(r"(?:\*\*|\^)[\s(]*(\d+)", text)]
        if len(text) > LONGEST_FORMULA or max(powers, default=0) > HIGHEST_POWER:
            raise self._error(
                Message(
                    "keep it under {longest_formula} characters, with powers up to {highest_power}",
                    longest_formula=LONGEST_FORMULA,
                    highest_power=HIGHEST_POWER,
                )
            )
        self._right = self._parsed(sides[1])
        self._left = self._parsed(f"0 + {sides[0]}") if response else None
        try:
            left_names = self._names_in(self._left or ())
            self._right_names = self._names_in(self._right, lags)
        except RecursionError:
            raise self._error(Message("one of its terms is too long. Make it a column")) from None
        if any(len(term.factors) > 1 and _is_lag(term) for term in self._right):
            raise self._error(
                Message("lag() cannot be part of an interaction. Write lag(I(x * z))")
            )
        self._names = dict.fromkeys([*left_names, *self._right_names])
        self.columns = [self._aliases.get(name, name) for name in self._names]
        self.covariates = [self._aliases.get(name, name) for name in self._right_names]

    def _without_dot(self, data: pd.DataFrame | None, apart: Iterable[str | None]) -> str:
        if data is None or has_dot(self.text.rpartition("~")[0]):
            raise self._error(Message("a dot has no meaning here. Name the columns"))
        require_columns(data, [])
        if not (columns := other_numbers(self.text, data, apart)):
            raise self._error(
                Message("a dot stands for the other numeric columns, and the data have none")
            )
        return with_dot_as(self.text, columns)

    def _parsed(self, side: str) -> Any:
        """Expand one side into its terms, unless they would be too many."""
        from formulaic import Formula

        try:
            terms, products = terms_and_products(side)
            if terms <= MOST_REGRESSORS and products <= MOST_PRODUCTS:
                parsed = Formula(side)
                # A formula in several parts, as with |, has no terms of its own.
                _ = [term.factors for term in parsed]
                return parsed
        except Exception as error:  # formulaic lets several kinds of error through
            raise self._error(
                Message("it cannot be read ({first_line})", first_line=_first_line(error))
            ) from None
        if terms > MOST_REGRESSORS:
            raise self._too_many_regressors()
        raise self._error(
            Message(
                "multiplying it out would pass the limit of {limit:,} products. Lower its power, "
                "or name the interactions that matter, as in x1:x2",
                limit=MOST_PRODUCTS,
            )
        )

    def _too_many_regressors(self) -> ModelError:
        return self._error(
            Message(
                "it would give more than the limit of {limit:,} regressors. Use fewer "
                "interactions, or columns with fewer categories",
                limit=MOST_REGRESSORS,
            )
        )

    def require_room(self, rows: int, regressors: int) -> None:
        """Refuse a table of regressors that is too wide, or too large."""
        if regressors > MOST_REGRESSORS:
            raise self._too_many_regressors()
        if rows * regressors > MOST_DESIGN_CELLS:
            raise self._error(
                Message(
                    "{regressors:,} regressors in {rows:,} rows would pass the limit of "
                    "{limit:,} values. Use fewer interactions, or columns with fewer categories",
                    regressors=regressors,
                    rows=rows,
                    limit=MOST_DESIGN_CELLS,
                )
            )

    def _require_few_crossed(self, terms: Any, widths: dict[str, tuple[int, bool]]) -> None:
        categorical = {name for name, (_, is_categorical) in widths.items() if is_categorical}
        for term in terms:
            if sum(factor.expr in categorical for factor in term.factors) > MOST_CROSSED_CATEGORIES:
                raise self._error(
                    Message(
                        "one term crosses more than the limit of {limit} columns of categories. "
                        "Combine them into one column",
                        limit=MOST_CROSSED_CATEGORIES,
                    )
                )

    def _names_in(self, terms: Iterable[Any], lags: bool = False) -> list[str]:
        self._names = {}
        for factor in (factor for term in terms for factor in term.factors):
            if factor.eval_method.value == "lookup":
                self._names[factor.expr] = None
            elif factor.eval_method.value == "python":
                node = ast.parse(factor.expr, mode="eval").body
                self._check(self._inside_lag(node) if lags else node)
        return list(self._names)

    def _inside_lag(self, node: ast.expr) -> ast.expr:
        """Give what a `lag()` holds, and any other node as it is."""
        match node:
            case ast.Call(func=ast.Name(id="lag"), args=[ast.BinOp()]):
                raise self._error(
                    Message("lag() takes one term. Write lag(x) + lag(z), or lag(I(x + z))")
                )
            case ast.Call(func=ast.Name(id="lag"), args=[inner], keywords=[]):
                return inner
        return node

    def _alias(self, match: re.Match[str]) -> str:
        alias = f"quoted_{len(self._aliases)}_"
        self._aliases[alias] = match[1]
        return alias

    def _as_written(self, text: str) -> str:
        return re.sub(r"quoted_\d+_", lambda alias: f"`{self._aliases.get(alias[0])}`", text)

    def _error(self, problem: str) -> ModelError:
        text = self.text if len(self.text) <= LONGEST_QUOTED else f"{self.text[:LONGEST_QUOTED]}..."
        return ModelError(Message("Formula '{text}': {problem}.", text=text, problem=problem))

    def _check(self, node: ast.expr) -> bool:
        """Refuse all but arithmetic on columns. Returns whether the node reads a column."""
        match node:
            case ast.Name(id=name):
                self._names[name] = None
                return True
            case ast.Constant(value=int() | float()):
                return False
            case ast.UnaryOp(op=ast.USub() | ast.UAdd(), operand=operand):
                return self._check(operand)
            case ast.BinOp(left=left, op=operator, right=right) if isinstance(operator, _OPERATORS):
                reads = self._check(left) | self._check(right)
                # A tower of constant powers would never finish.
                if reads or not isinstance(operator, ast.Pow):
                    return reads
            case ast.Compare(left=left, ops=[operator], comparators=[right]) if isinstance(
                operator, _COMPARISONS
            ):
                return self._check(left) | (isinstance(right, ast.Constant) or self._check(right))
            case ast.Call(func=ast.Name(id="lag")):
                raise self._error(
                    Message(
                        "'{as_written}' is not allowed here. A spatial lag is a whole term on the "
                        "right of a regression, as in y ~ x + lag(log(x))",
                        as_written=self._as_written(ast.unparse(node)),
                    )
                )
            case ast.Call(func=function, args=[first, *rest], keywords=[]):
                name = ast.unparse(function)
                degree = [ast.unparse(argument) for argument in rest]
                degrees = (
                    [[str(d)] for d in range(1, HIGHEST_POWER + 1)] if name == "poly" else [[]]
                )
                known = name in TRANSFORMS or name in [f"np.{f}" for f in ELEMENTWISE]
                if known and degree in degrees:
                    return self._check(first)
        raise self._error(
            Message(
                "'{unparse}' is not allowed. Use columns, numbers, arithmetic inside I() and "
                "{transforms}; put a name with spaces in `backticks`",
                unparse=ast.unparse(node),
                transforms=listing(TRANSFORMS, 20),
            )
        )

    def evaluate(self, data: pd.DataFrame, like: "Terms | None" = None) -> "Terms":
        """The formula's columns. `like` reuses the centring and categories of an earlier call."""
        require_columns(data, self.covariates if like else self.columns)
        names = self._right_names if like else self._names
        table = pd.DataFrame(
            {name: self._column(data, self._aliases.get(name, name)) for name in names},
            index=pd.RangeIndex(len(data)),
        )
        functions = {name: getattr(np, name) for name in ELEMENTWISE}
        # A lag is taken later, when it is known which areas stay.
        context = functions | {"lag": lambda values: values}
        complete = table.notna().all(axis=1)
        table = table[complete]
        for name in table.select_dtypes("category"):
            table[name] = table[name].cat.remove_unused_categories()

        def matrix(side: Any) -> Any:
            if like:
                self.require_room(len(table), len(like.names))
            else:
                widths = widths_of(side, table, context)
                self.require_room(len(table), regressors_of(side, widths))
                self._require_few_crossed(side, widths)
            return side.get_model_matrix(table, na_action="ignore", context=context)

        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.filterwarnings("error", message=".*categories outside.*")
                right = matrix(like.specification if like else self._right)
                left = None if self._left is None or like else matrix(self._left)
        except ModelError:
            raise
        except Exception as error:
            raise self._error(
                Message("it does not suit these data ({first_line})", first_line=_first_line(error))
            ) from None
        if left is not None and (left.shape[1] != 1 or "[" in left.columns[0]):
            raise self._error(Message("the left side must be one column of numbers"))

        def every_row(columns: Any) -> np.ndarray:
            values = np.full((len(data), columns.shape[1]), np.nan)
            values[complete] = np.asarray(columns, dtype=float)
            return values

        names_of_terms, lagged, reads = self._described(right)
        return Terms(
            None if left is None else self._label(left.columns[0]),
            None if left is None else every_row(left)[:, 0],
            names_of_terms,
            every_row(right),
            right.model_spec,
            lagged,
            reads,
        )

    def _described(self, matrix: Any) -> tuple[list[str], tuple[str, ...], dict[str, set[str]]]:
        """Give the regressors' names, those that are lags, and the columns that each reads."""
        names = [self._label(name) for name in matrix.columns]
        lagged = []
        reads = {}
        for term, positions in matrix.model_spec.term_indices.items():
            read = {self._aliases.get(name, name) for name in _variables(term)}
            for position in positions:
                if _is_lag(term):
                    written = term.factors[0].expr
                    inner = written.removeprefix("lag(").removesuffix(")")
                    level = matrix.columns[position].removeprefix(written)
                    names[position] = LAG_PREFIX + self._label(inner + level)
                    lagged.append(names[position])
                reads[names[position]] = read & set(self.covariates)
        if clash := sorted({name for name in lagged if names.count(name) > 1}):
            raise self._error(
                Message(
                    "{clash} is also the name of a spatial lag. Rename it", clash=listing(clash)
                )
            )
        return names, tuple(lagged), reads

    def _column(self, data: pd.DataFrame, name: str) -> Any:
        """Categories keep their own order, and so the first is the reference level."""
        column = data[name]
        is_categorical = isinstance(column.dtype, pd.CategoricalDtype)
        if is_categorical and column.cat.ordered:
            return column.array
        if pd.api.types.is_numeric_dtype(column):
            return column.to_numpy(dtype=float, na_value=np.nan)
        numeric = pd.to_numeric(column.astype(object), errors="coerce").notna()
        if numeric.sum() > len(column) / 2 and not re.search(
            rf"C\(\W*{re.escape(name)}", self.text
        ):
            raise self._error(
                Message(
                    "'{name}' holds numbers stored as text. Convert it to numbers, or write "
                    "C({name}) if they are categories",
                    name=name,
                )
            )
        return column.array if is_categorical else column.to_numpy(dtype=object)

    def _label(self, name: str) -> str:
        name = re.sub(r"quoted_\d+_", lambda match: self._aliases.get(match[0], match[0]), name)
        return CONSTANT if name == "Intercept" else name


@dataclass(frozen=True)
class Terms:
    """A formula's values in every row of a frame, NaN where an input is missing."""

    response_name: str | None
    response: np.ndarray | None
    names: list[str]
    regressors: np.ndarray
    specification: Any
    # The names that came from lag(). In `regressors` they still hold each area's own value.
    lagged: tuple[str, ...] = ()
    # The columns of the data that each regressor reads.
    reads: dict[str, set[str]] = field(default_factory=dict)

    def spatially_lagged(self, x: np.ndarray, matrix: sparse.csr_array) -> np.ndarray:
        """Take the lags in `x`, which has a column for each name and the rows of `matrix`."""
        positions = [self.names.index(name) for name in self.lagged]
        taken = x.copy()
        taken[:, positions] = matrix @ x[:, positions]
        return taken


def _is_lag(term: Any) -> bool:
    return any(factor.expr.startswith("lag(") for factor in term.factors)


def _variables(term: Any) -> set[str]:
    """Give every name in a term, of columns and of functions."""
    names = set()
    for factor in term.factors:
        if factor.eval_method.value == "python":
            nodes = ast.walk(ast.parse(factor.expr, mode="eval"))
            names |= {node.id for node in nodes if isinstance(node, ast.Name)}
        else:
            names.add(factor.expr)
    return names


def _first_line(error: Exception) -> str:
    lines = str(error).strip().splitlines() or [type(error).__name__]
    return recognised(lines[0].rstrip("."))
