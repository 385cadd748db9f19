"""What models and strategies share as scikit-learn estimators."""

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ._errors import InputError
from ._names import Names
from ._returns import Returns, as_returns
from ._types import Array, Table


class Estimator(BaseEstimator):
    """Remembers the assets it was fitted on, and aligns later tables with them."""

    n_features_in_: int

    def _remember(self, data: Returns) -> None:
        self._labels, self.n_features_in_ = data.names.labels, data.names.count

    @property
    def feature_names_in_(self) -> NDArray[np.object_]:
        """The columns seen by `fit`, if all are strings."""
        if self._labels is None or not all(isinstance(label, str) for label in self._labels):
            raise AttributeError("feature_names_in_ needs a fit on columns named by strings")
        return np.array(self._labels, dtype=object)

    def _in_fitted_order(self, table: Table) -> Array:
        check_is_fitted(self)
        data = as_returns(table, min_rows=1)
        if self._labels is not None and data.names.labels is not None:
            fitted = Names(self._labels, self.n_features_in_)
            return data.values[:, fitted.order_of(data.names.labels, "X")]
        if data.names.count != self.n_features_in_:
            raise InputError(
                f"X has {data.names.count} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input"
            )
        return data.values
