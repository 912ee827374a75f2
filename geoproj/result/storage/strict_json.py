"""Write records as strict JSON, which every other program can read."""

import json
import math
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """Turn NumPy's types into Python's, and NaN and infinity into None."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def as_json(value: object) -> str:
    """Write the value as indented JSON, with its accents as they are."""
    return json.dumps(plain(value), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
