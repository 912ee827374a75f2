"""What a formula expands into: the columns behind its dot, and its size before it is built."""

import math
import re
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import pandas as pd

from geoproj.messages import Message
from geoproj.spatial.limits import MOST_PRODUCTS, MOST_REGRESSORS

# A name in backticks, or else a dot that is no part of a number or of `np.log`.
_QUOTED_OR_DOT = re.compile(r"`[^`]*`|(?<![\w.])(\.)(?![\w.])")
_QUOTED_OR_NAME = re.compile(r"`([^`]*)`|(\w+)\b(?!\s*\()")


def has_dot(text: str) -> bool:
    return any(match[1] for match in _QUOTED_OR_DOT.finditer(text))


def other_numbers(text: str, data: pd.DataFrame, apart: Iterable[str | None]) -> list[str]:
    """The numeric columns, but for the code, those on the formula's left, and those set apart."""
    on_the_left = _QUOTED_OR_NAME.findall(text.rpartition("~")[0])
    taken = {"code", *apart, *(quoted or plain for quoted, plain in on_the_left)}
    return [
        name
        for name, kind in data.dtypes.items()
        if isinstance(name, str) and name not in taken and pd.api.types.is_numeric_dtype(kind)
    ]


def with_dot_as(text: str, columns: list[str]) -> str:
    """Write these columns out in place of each dot on the formula's right.

    >>> with_dot_as("y ~ . - b", ["a", "b", "c d"])
    'y ~ (a + b + `c d`) - b'
    """
    left, tilde, right = text.rpartition("~")
    total = " + ".join(name if name.isidentifier() else f"`{name}`" for name in columns)
    if right.strip() != ".":
        total = f"({total})"
    return left + tilde + _QUOTED_OR_DOT.sub(lambda match: total if match[1] else match[0], right)


def terms_and_products(side: str) -> tuple[float, float]:
    """Bound the terms of one side of a formula, and the products that expanding it takes.

    Counting stops at the first limit that is passed.
    """
    from formulaic.parser import DefaultFormulaParser

    # A long sum is too deep for recursion. Read backwards, this list has the operands first.
    nodes: list[Any] = [DefaultFormulaParser(include_intercept=False).get_ast(side)]
    for node in nodes:
        nodes.extend(getattr(node, "args", ()))
    terms: dict[int, float] = {}
    products = 0.0
    for node in reversed(nodes):
        sizes = [terms[id(operand)] for operand in getattr(node, "args", ())]
        size, work = _expanded(node, sizes) if sizes else (1, 0)
        terms[id(node)] = size
        products += work
        if size > MOST_REGRESSORS or products > MOST_PRODUCTS:
            break
    return size, products


def _expanded(node: Any, sizes: list[float]) -> tuple[float, float]:
    """The terms that an operator gives from operands of these sizes, and the products made."""
    match node.operator.symbol, sizes:
        case ":", [left, right]:
            return left * right, left * right
        case "*", [left, right]:
            return left + right + left * right, left * right
        case "**" | "^", [left, _]:
            written = str(getattr(node.args[1], "token", ""))
            if not re.fullmatch(r"\d{1,2}", written):
                raise ValueError(Message("a power must be a whole number"))
            orders = range(1, int(written) + 1)
            return sum(math.comb(int(left), order) for order in orders), left ** int(written)
        case "-", [left, _]:
            return left, 0
    return sum(sizes), 0


def regressors_of(terms: Iterable[Any], widths: Mapping[str, tuple[int, bool]]) -> int:
    """Count the columns that terms give, until they pass the limit.

    `widths` has a factor's columns, and whether they are categories. Any other factor has one.
    """
    blocks: dict[frozenset[str], int] = {}
    for term in terms:
        factors = {factor.expr: widths.get(factor.expr, (1, False)) for factor in term.factors}
        levels = {name: max(width, 2) for name, (width, kind) in factors.items() if kind}
        numbers = [name for name in factors if name not in levels and name != "1"]
        width = math.prod(factors[name][0] for name in numbers)
        if (whole := width * math.prod(levels.values())) > MOST_REGRESSORS:
            return whole
        # A term spans every subset of its categories, each less its reference level.
        for count in range(len(levels) + 1):
            for subset in combinations(levels, count):
                columns = width * math.prod(levels[name] - 1 for name in subset)
                blocks[frozenset([*numbers, *subset])] = columns
        if sum(blocks.values()) > MOST_REGRESSORS:
            break
    return sum(blocks.values())


def widths_of(
    terms: Iterable[Any], table: pd.DataFrame, context: Mapping[str, Any]
) -> dict[str, tuple[int, bool]]:
    """The columns of each factor that may have several, and whether they are categories."""
    from formulaic import Formula
    from formulaic.parser.types import Term

    texts = set(table.select_dtypes(exclude="number"))
    widths = {}
    for factor in {factor for term in terms for factor in term.factors}:
        if factor.expr in texts or {"C", "poly", *texts} & set(re.findall(r"\w+", factor.expr)):
            alone = Formula([Term([factor])]).get_model_matrix(
                table, context=context, output="sparse", na_action="ignore"
            )
            widths[factor.expr] = alone.shape[1], bool(alone.model_spec.factor_contrasts)
    return widths
