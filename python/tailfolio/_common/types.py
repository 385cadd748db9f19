"""Type aliases shared by the package."""

from collections.abc import Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
IndexArray: TypeAlias = NDArray[np.intp]
Labels: TypeAlias = tuple[Hashable, ...]
# One number, a sequence in column order, or a mapping (or Series) from names.
PerName: TypeAlias = ArrayLike | Mapping[Any, float]
# A pandas or Polars frame, or anything NumPy reads as periods by assets.
Table: TypeAlias = Any
