"""The side-by-side table of a paper."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path

import pandas as pd

from geoproj.errors import ModelError, OutputError
from geoproj.files import whole_file
from geoproj.messages import Message
from geoproj.spatial.models.model import Model
from geoproj.spatial.models.smoothing import Smoothed
from geoproj.spatial.publish.cells import MOST_DECIMALS, Cell, Row, estimates, fit_of, tests_of
from geoproj.spatial.publish.formats import as_html, as_latex, as_text, as_workbook


class Table:
    """Models side by side, as `table` returns them. It prints as text.

    Parameters
    ----------
    blocks
        The rows of the header, the estimates, the fit and the tests. `table` makes them.

    Examples
    --------
    >>> import geoproj
    >>> areas = geoproj.simulate(9).boundaries.assign(schools=range(9))
    >>> model = geoproj.fit("schools ~ 1", areas, geoproj.build_weights(areas), "ols")
    >>> table([model]).to_latex().splitlines()[-1].endswith("end{tabular}")
    True
    """

    def __init__(self, blocks: list[list[Row]]) -> None:
        self._blocks = blocks

    def to_frame(self) -> pd.DataFrame:
        """Give the cells as they are printed.

        Returns
        -------
        DataFrame
            A column of text for each model. A standard error's row has an empty label.
        """
        header, *rows = ([str(cell) for cell in row] for block in self._blocks for row in block)
        labels = [row[0] for row in rows]
        return pd.DataFrame([row[1:] for row in rows], index=labels, columns=header[1:])

    def to_dict(self) -> dict[str, object]:
        """Give the printed cells as plain values, ready for JSON.

        Returns
        -------
        dict
            The rows' labels as `index`, the titles as `columns`, and the cells as `data`.
        """
        return dict(self.to_frame().to_dict(orient="split"))

    def to_text(self) -> str:
        """Lay the table out in aligned columns.

        Returns
        -------
        str
            Plain text, for a font of fixed width.
        """
        return as_text(self._blocks)

    def to_html(self) -> str:
        """Lay the table out for a page or a word processor.

        Returns
        -------
        str
            A `table` element.
        """
        return as_html(self._blocks)

    def to_latex(self) -> str:
        """Lay the table out for LaTeX.

        Returns
        -------
        str
            A `tabular` environment, which needs no package.
        """
        return as_latex(self._blocks)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the table in the format that the file's name asks for.

        Parameters
        ----------
        path : str or path
            A `.txt`, `.html`, `.tex` or `.xlsx` file. A workbook keeps the figures as numbers.
        """
        path = Path(path)
        match path.suffix.lower():
            case ".txt":
                content = f"{self.to_text()}\n".encode()
            case ".html":
                content = f'<!DOCTYPE html>\n<meta charset="utf-8">\n{self.to_html()}\n'.encode()
            case ".tex":
                content = f"{self.to_latex()}\n".encode()
            case ".xlsx":
                content = as_workbook(self._blocks)
            case _:
                raise OutputError(
                    Message("{path}: end a table's name in .txt, .html, .tex or .xlsx.", path=path)
                )
        with whole_file(path) as file:
            file.write_bytes(content)

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_html_(self) -> str:
        return self.to_html()


def table(
    models: Iterable[Model | Smoothed] | Mapping[str, Model | Smoothed],
    *,
    decimals: int = 3,
    tests: bool = True,
) -> Table:
    """Set models side by side, with their standard errors, stars, fit and tests.

    One, two and three stars mark a p-value under 0.1, 0.05 and 0.01.

    Parameters
    ----------
    models : list or dict of Model or Smoothed
        The fitted models. A dict's keys are the columns' titles, and a list's are numbered.
    decimals : int
        The decimals shown. An estimate gets more if its error needs them to show two digits.
    tests : bool
        Whether to add the tests that apply to each model: Moran's I of the residuals, the LM
        tests and Breusch-Pagan.

    Returns
    -------
    Table
        It prints as text, and has `to_html`, `to_latex` and `save`.

    Examples
    --------
    >>> import geopandas, libpysal
    >>> from geoproj import spatial
    >>> areas = geopandas.read_file(libpysal.examples.get_path("columbus.shp"))
    >>> weights = spatial.build_weights(areas)
    >>> model = spatial.fit("CRIME ~ INC + HOVAL", areas, weights, "sar")
    >>> spatial.table({"Lag": model}).to_frame().loc["rho", "Lag"]
    '0.423***'
    """
    if not isinstance(decimals, int) or not 0 <= decimals <= MOST_DECIMALS:
        raise ModelError(
            Message(
                "A table takes 0 to {most_decimals} decimals, not {decimals}.",
                most_decimals=MOST_DECIMALS,
                decimals=decimals,
            )
        )
    titled = _titled(models)
    fitted = [model for _, model in titled]
    header: Row = ["", *(title for title, _ in titled)]
    blocks = [
        [header],
        _estimate_rows(fitted, decimals),
        _rows([fit_of(model, decimals) for model in fitted]),
    ]
    if tests:
        blocks.append(_rows([tests_of(model, decimals) for model in fitted]))
    return Table([block for block in blocks if block])


def _titled(models: object) -> list[tuple[str, Model | Smoothed]]:
    if isinstance(models, Mapping):
        titled = [(str(title), model) for title, model in models.items()]
    else:
        listed = models if isinstance(models, Iterable) else [models]
        titled = [(f"({number})", model) for number, model in enumerate(listed, start=1)]
    if not titled:
        raise ModelError(Message("A table needs at least one model. Pass a list of them."))
    for title, model in titled:
        if not isinstance(model, Model | Smoothed):
            raise ModelError(
                Message(
                    "The table's column {title} is a {name}. Pass what fit, fit_panel or "
                    "fay_herriot returns, or a comparison's .models.",
                    title=title,
                    name=type(model).__name__,
                )
            )
    return titled


def _estimate_rows(models: list[Model | Smoothed], decimals: int) -> list[Row]:
    columns = [dict(estimates(model, decimals)) for model in models]
    terms = dict.fromkeys(term for column in columns for term in column)
    rows: list[Row] = []
    # The spatial parameters come last, and the rest keep their order.
    for is_spatial, name in sorted(terms, key=lambda term: term[0]):
        pairs = [column.get((is_spatial, name), ("", "")) for column in columns]
        rows.append([name, *(estimate for estimate, _ in pairs)])
        rows.append(["", *(error for _, error in pairs)])
    return rows


def _rows(columns: list[dict[str, Cell]]) -> list[Row]:
    # The fullest column sets the order of the rows.
    fullest_first = sorted(columns, key=len, reverse=True)
    labels = dict.fromkeys(label for column in fullest_first for label in column)
    return [[label, *(column.get(label, "") for column in columns)] for label in labels]
