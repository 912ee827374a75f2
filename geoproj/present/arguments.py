"""Take NumPy's and pandas's values wherever Python's own are taken."""

from typing import Any


def as_builtin(value: Any) -> Any:
    """An array, a series or an index becomes a list, and a NumPy scalar a plain one.

    >>> import numpy as np
    >>> as_builtin(np.array([2030, 2040])), as_builtin((np.int64(2030),)), as_builtin("growth")
    ([2030, 2040], [2030], 'growth')
    """
    if isinstance(value, list | tuple):
        return [as_builtin(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
