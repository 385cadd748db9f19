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
    r"""Hierarchical risk parity: the capital is split down a tree of correlated assets.

    The assets are clustered on the distances :math:`\sqrt{(1 - \rho_{ij}) / 2}`, where :math:`\rho`
    is their correlation. Each split then gives its two sides weights in inverse proportion to their
    risks. No matrix is inverted and nothing is optimised, so there may be more assets than rows.
    The portfolio is long only and fully invested.

    Parameters
    ----------
    risk : measure, default Variance()
        Any measure but `Relative`. The risk of a cluster is that of its assets, held in inverse
        proportion to their own risks.
    linkage : str, default "ward"
        The distance between two clusters, by SciPy's name: "ward", "single", "complete", "average",
        "weighted", "centroid" or "median".
    split : {"halves", "tree"}, default "halves"
        "halves" puts the tree's leaves in order and halves the list, down to single assets, which
        is the hierarchical risk parity (HRP) of Lopez de Prado. "tree" follows the tree's forks
        down to `n_clusters` clusters, which is the hierarchical equal risk contribution (HERC) of
        Raffinot.
    n_clusters : int, optional
        The number of clusters for "tree". By default it is chosen from the distances.
    model : model, optional
        The estimator that gives the correlations and the risks. The default is ``Empirical()``, the
        sample itself.
    constraints : Bounds or list of Bounds, optional
        Limits on each weight. Other constraints are refused.

    Attributes
    ----------
    weights_ : ndarray of shape (N,)
        The weights, in column order.
    model_ : model
        The fitted copy of the model.
    solution_ : Solution
        Its status is "optimal", which here means only that the rule was carried out exactly.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> tf.HierarchicalParity().fit(returns).weights_.round(3).tolist()
    [0.315, 0.19, 0.134, 0.361]
    >>> capped = tf.HierarchicalParity(tf.ExpectedShortfall(), constraints=tf.Bounds(0, 0.3))
    >>> capped.fit(returns).weights_.round(3).tolist()
    [0.28, 0.239, 0.181, 0.3]

    References
    ----------
    Lopez de Prado, M. (2016). Building diversified portfolios that outperform out of sample.
    Journal of Portfolio Management.

    Raffinot, T. (2018). The hierarchical equal risk contribution portfolio. SSRN working paper
    3237540.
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
