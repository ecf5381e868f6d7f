"""Groups of runs as small whole numbers, which keeps a million runs in a few megabytes."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harness.store import Results

Numbers = NDArray[np.int32]
Reals = NDArray[np.float64]
Flags = NDArray[np.bool_]

_FEW_GROUPS = 64  # or pandas makes a hash table with room for every row


def numbered(keys: Iterable[pd.Series | Numbers]) -> tuple[Numbers, NDArray[np.intp]]:
    """Number the groups of rows with equal `keys`. Returns each row's, and each one's first row."""
    groups: NDArray[np.intp] | int = 0
    for key in keys:
        codes, values = pd.factorize(key, use_na_sentinel=False, size_hint=_FEW_GROUPS)
        codes += groups * len(values)
        groups = pd.factorize(codes, size_hint=_FEW_GROUPS)[0]
    numbers = np.asarray(groups, np.int32)  # in the order of their first rows
    return numbers, np.flatnonzero(np.diff(np.maximum.accumulate(numbers), prepend=np.int32(-1)))


def least(values: Reals, groups: Numbers, count: int) -> Reals:
    """The smallest value in each group, or NaN if it has none."""
    found = np.full(count, np.nan)
    np.fmin.at(found, groups, values)
    return found


def greatest(values: Reals, groups: Numbers, count: int) -> Reals:
    return -least(-values, groups, count)


def first_by_name(names: pd.Series, groups: Numbers, count: int) -> pd.Series:
    """The alphabetically first name in each group. The categories of `names` must be sorted."""
    codes = names.cat.codes.to_numpy()
    first = least(np.where(codes < 0, np.nan, codes), groups, count)
    spelled = np.array([*names.cat.categories, None], object)
    return pd.Series(spelled[np.nan_to_num(first, nan=-1).astype(np.intp)], dtype=object)


def reals(results: Results, column: str) -> Reals:
    """One column of the stored runs as floats, with NaN where it is null."""
    return results.columns([column])[column].to_numpy(np.float64, na_value=np.nan)
