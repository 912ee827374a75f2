"""Make one dimension of a column of codes and the column of their labels beside it."""

import re

import numpy as np
import pandas as pd

from geoproj.tables.layout.across import role_by_content
from geoproj.tables.options import ReadOptions
from geoproj.tables.phrases.words import fold, role_of
from geoproj.tables.raw import categorical

Named = tuple[str, pd.Categorical]
_CODE = re.compile(r"[A-Z\d_.-]*\d[A-Za-z\d_.+-]*|[A-Z_]{1,8}|")
_COUNTING = (["0", "1", "2"], ["1", "2", "3"], ["0", "1"], ["1", "2"], ["0"], ["1"])


def _are_paired(codes: pd.Categorical, labels: pd.Categorical) -> bool:
    """Whether the first column holds a code for each label in the second."""
    if not all(map(_CODE.fullmatch, codes.categories[:200])):
        return False
    if 2 * len(labels.categories) <= len(codes.categories):
        return False
    label_of = np.zeros(len(codes.categories), dtype=labels.codes.dtype)
    label_of[codes.codes] = labels.codes
    return bool((label_of[codes.codes] == labels.codes).all())


def _role(column: pd.Categorical) -> str | None:
    return role_by_content(list(column.categories[:500]))


def with_codes_paired(found: list[Named], options: ReadOptions) -> list[Named]:
    """Keep the code and the name of an area, and the more telling column of any other pair."""
    chosen = {fold(name) for name in options.label_columns}
    has_codes = any(role_of(name) == "code" for name, _ in found)
    result: list[Named] = []
    waiting = list(found)
    while len(waiting) > 1:
        first, second = waiting[:2]
        pair = _as_pair(first, second) if not {fold(first[0]), fold(second[0])} & chosen else None
        if pair is None:
            result.append(waiting.pop(0))
            continue
        del waiting[:2]
        (code_heading, codes), (heading, labels) = pair
        heading = heading or code_heading
        if _role(labels) or role_of(heading) in ("year", "sex", "age"):
            result.append((heading, labels if _role(labels) or not _role(codes) else codes))
        elif role_of(heading) in ("area", "name", "code") and not has_codes:
            result += [("code", codes), ("name" if role_of(heading) == "code" else heading, labels)]
            has_codes = True
        else:
            result.append((heading, _coded(codes, labels)))
    return result + waiting


def _as_pair(first: Named, second: Named) -> tuple[Named, Named] | None:
    """Put two columns in the order of code and label, if they are that and their headings agree."""
    role = role_of(first[0])
    share_role = role in ("sex", "age") and role == role_of(second[0])
    if first[0] and second[0] and first[0] != second[0] and not share_role:
        return None
    for codes, labels in ((first, second), (second, first)):
        if (share_role or _may_label(codes, labels)) and _are_paired(codes[1], labels[1]):
            return codes, labels
    return None


def _may_label(coded: Named, labelled: Named) -> bool:
    """Rule out columns that go together only by chance, as two with a single label do."""
    (code_heading, codes), (heading, labels) = coded, labelled
    texts = list(codes.categories[:3])
    if not code_heading and len(codes.categories) == len(codes) and texts in _COUNTING:
        return False  # The rows are numbered.
    role = _role(labels)
    if role == "year":
        return labels.categories[0][:4] in texts[0] or _role(codes) == role
    if len(texts) == 1 and (code_heading or heading or _role(codes) not in (None, role)):
        return False
    is_worded = not all(map(_CODE.fullmatch, labels.categories[:200]))
    return is_worded or (role is not None and _role(codes) == role)


def _coded(codes: pd.Categorical, labels: pd.Categorical) -> pd.Categorical:
    """Write each label after its code, as `[01002] Kiel`. Codes of letters alone add nothing."""
    has_digits = any(re.search(r"\d", code) for code in codes.categories)
    if not has_digits and len(codes.categories) == len(labels.categories):
        return labels
    label_of = np.zeros(len(codes.categories), dtype=np.int64)
    label_of[codes.codes] = labels.codes
    pairs = zip(codes.categories, labels.categories[label_of], strict=True)
    return categorical(
        [f"[{code}] {label}" if code else label for code, label in pairs], codes.codes
    )
