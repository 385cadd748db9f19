"""What models and strategies share as scikit-learn estimators."""

from collections.abc import Iterable, Iterator
from dataclasses import is_dataclass
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from .._common.public import is_public
from .._common.types import Array, Table
from .._common.warnings import warn
from ..errors import InputError
from .levels import percent_columns
from .names import Names
from .returns import Returns, as_returns
from .weights import row_weights


class Estimator(BaseEstimator):
    """Remembers the assets it was fitted on, and aligns later tables with them."""

    n_features_in_: int

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier release's pickle lacks the options added since, which take their defaults."""
        super().__setstate__(_defaults(type(self)) | state)

    def _remember(self, data: Returns) -> None:
        """The last step of a fit, which also issues the doubts about its table."""
        self._labels, self.n_features_in_ = data.names.labels, data.names.count
        self._issue_doubts(data)

    def _issue_doubts(self, data: Returns) -> None:
        while data.caveats:
            warn(data.caveats.pop())
        if data.has_large_values:
            self._doubt_the_unit(data)

    def _doubt_the_unit(self, data: Returns) -> None:
        """Most weights are the same in any unit, and then percentages are no mistake."""
        if depends_on_unit(self) and (columns := percent_columns(data.values)):
            warn(
                f"the returns of {data.names.name(columns[0])} look like percentages, and this "
                f"{type(self).__name__} depends on their unit; divide them by 100"
            )

    @property
    def feature_names_in_(self) -> NDArray[np.object_]:
        """The columns seen by `fit`, if all are strings."""
        if self._labels is None or not all(isinstance(label, str) for label in self._labels):
            raise AttributeError("feature_names_in_ needs a fit on columns named by strings")
        return np.array(self._labels, dtype=object)

    def _rows_to_score(self, table: Table, weights: Table) -> tuple[Array, Array | None]:
        """The rows that have any weight, in the fitted order of columns, and those weights."""
        check_is_fitted(self)
        data = as_returns(table, min_rows=1, to_fit=False)
        values = self._in_fitted_order(data)
        if weights is None:
            return values, None
        counts = row_weights(weights, data, "sample_weight")
        if not counts.any():
            raise InputError("sample_weight is zero on every row; give some row a weight")
        return values[counts > 0], counts[counts > 0] / counts.max()

    def _in_fitted_order(self, data: Returns) -> Array:
        if self._labels is not None and data.names.labels is not None:
            fitted = Names(self._labels, self.n_features_in_)
            return data.values[:, fitted.order_of(data.names.labels, "X")]
        if data.names.count != self.n_features_in_:
            raise InputError(
                f"X has {data.names.count} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input"
            )
        return data.values


def _defaults(cls: type) -> dict[str, Any]:
    """The options of the nearest built-in class: a user's subclass may store its own otherwise."""
    built_in = next((base for base in cls.__mro__ if is_public(base)), Estimator)
    options = signature(built_in).parameters.values()
    return {o.name: o.default for o in options if o.default is not o.empty}


def parts_of(whole: object) -> Iterator[object]:
    """An estimator, measure, constraint or list of them, and the settings inside, however deep."""
    yield whole
    inside: Iterable[object] = ()
    if isinstance(whole, list | tuple):
        inside = whole
    elif isinstance(whole, BaseEstimator) or is_dataclass(type(whole)):
        inside = (
            x for name, x in getattr(whole, "__dict__", {}).items() if name == name.strip("_")
        )
    for part in inside:
        if not isinstance(part, float | int | str | None):
            yield from parts_of(part)


def depends_on_unit(whole: object) -> bool:
    """Whether an estimator, or any of its settings, holds a number in the unit of the returns."""
    return any(getattr(part, "_depends_on_unit", False) for part in parts_of(whole))


def overrides(estimator: object, *methods: str) -> bool:
    """Whether a user's subclass has its own version of a method, which C++ would not see."""
    theirs = (c for c in type(estimator).__mro__ if c.__module__.partition(".")[0] != "tailfolio")
    return any(method in vars(cls) for cls in theirs for method in methods)
