"""Allocation along a clustering of the assets."""

from .. import _core
from .._common.checks import check_choice, check_count
from .._common.public import public
from .._inputs.names import Names
from ..constraints._base import Constraints, Mandate, as_list
from ..constraints._linear import Bounds
from ..errors import InputError
from ..models._base import Model
from ..risk._base import Measure, native_measure
from ..risk._moments import Variance, Volatility
from ..risk._user import calls_python
from ._base import Strategy

_LINKAGES = _core.rules.Linkage.__members__


@public
class HierarchicalParity(Strategy):
    """Hierarchical risk parity: weight is split down a tree of correlated assets.

    The assets are clustered on the distances sqrt((1 - correlation) / 2). Each split gives its two
    sides weights in inverse proportion to their risks. No matrix is inverted, so there may be more
    assets than rows.

    Parameters
    ----------
    risk : measure
        A cluster's risk is that of its assets, held in inverse proportion to their own risks.
    linkage : {"ward", "single", "complete", "average", "weighted", "centroid", "median"}
        The distance between two clusters, as in SciPy.
    split : {"halves", "tree"}
        "halves" orders the tree's leaves and halves the list, down to single assets (Lopez de
        Prado, 2016). "tree" follows the tree's forks down to `n_clusters` clusters, which is
        hierarchical equal risk contribution (Raffinot, 2018).
    n_clusters : int, optional
        For "tree". By default it is chosen from the distances.
    model : model, optional
        It gives the correlations and the risks; `Empirical()` by default.
    constraints : Bounds or a list of them, optional

    Examples
    --------
    >>> import tailfolio as tf
    >>> capped = tf.HierarchicalParity(tf.ExpectedShortfall(), constraints=tf.Bounds(0, 0.1))
    >>> float(capped.fit(tf.datasets.industries()).weights_.max())
    0.1
    """

    def __init__(
        self,
        risk: Measure = Variance(),
        linkage: str = "ward",
        split: str = "halves",
        *,
        n_clusters: int | None = None,
        model: Model | None = None,
        constraints: Constraints = None,
    ) -> None:
        self.risk = risk
        self.linkage = linkage
        self.split = split
        self.n_clusters = n_clusters
        self.model = model
        self.constraints = constraints

    def _mandate(self, assets: Names) -> Mandate:
        mandate = super()._mandate(assets)
        for constraint in as_list(self.constraints):
            if not isinstance(constraint, Bounds):
                raise InputError(
                    f"HierarchicalParity takes only Bounds, not {type(constraint).__name__}; "
                    "for other constraints use RiskParity"
                )
        return mandate

    def _native(self) -> _core.strategies.Strategy:
        along_tree = check_choice(self.split, "split", ("halves", "tree")) == "tree"
        if self.n_clusters is not None and not along_tree:
            raise InputError("split='halves' has no n_clusters; leave it out, or use split='tree'")
        return _core.rules.hierarchical_parity(
            native_measure(self.risk),
            _LINKAGES[check_choice(self.linkage, "linkage", _LINKAGES)],
            along_tree,
            0 if self.n_clusters is None else check_count(self.n_clusters, "n_clusters"),
            not calls_python([self.risk]),
        )

    def _needs_only_covariance(self) -> bool:
        return isinstance(self.risk, Variance | Volatility)
