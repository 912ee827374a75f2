"""The codes that identify a frame's rows."""

import pandas as pd

from geoproj.errors import InputError, ModelError, listing
from geoproj.messages import Message


def as_codes(values: pd.Series | pd.Index) -> pd.Index:
    """Codes as text. A whole number stored as a float loses its '.0'."""
    codes = pd.Index(values)
    if codes.hasnans:
        row = int(pd.isna(codes).argmax()) + 1
        raise InputError(
            Message("Row {row} has no code. Give every area a code, or remove the row.", row=row)
        )
    if pd.api.types.is_float_dtype(codes) and (codes == codes.round()).all():
        codes = codes.astype("int64")
    return pd.Index(codes.astype(str).str.strip(), name="code")


def codes_of(data: pd.DataFrame | pd.Series) -> pd.Index:
    """The `code` column, or else the index."""
    has_column = isinstance(data, pd.DataFrame) and "code" in data.columns
    return as_codes(data["code"] if has_column else data.index)


def require_distinct(codes: pd.Index) -> None:
    if codes.has_duplicates:
        raise ModelError(
            Message(
                "The data have several rows for {codes}. Keep one row for each area, or use "
                "fit_panel for several years.",
                codes=listing(codes[codes.duplicated()].unique()),
            )
        )
