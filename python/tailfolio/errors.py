"""Errors and warnings. A message names the cause, the asset or cell, and what to change."""

from ._common.public import public


@public
class TailfolioError(Exception):
    """The base class of every error that tailfolio raises.

    Catch it to handle `InputError`, `InfeasibleError` and `ConvergenceError` alike. The message
    names the cause and, where there is one, the asset and the remedy.

    Examples
    --------
    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> try:
    ...     tf.RiskParity(constraints=tf.Bounds(0, 0.2)).fit(returns)
    ... except tf.TailfolioError as error:
    ...     print(type(error).__name__)
    InfeasibleError
    """


@public
class InputError(TailfolioError, ValueError):
    """The data or an option cannot be used as given.

    The message says what is wrong and what to pass instead. This error is also a `ValueError`.

    Examples
    --------
    >>> import tailfolio as tf
    >>> try:
    ...     tf.ExpectedShortfall(alpha=0.95)
    ... except tf.InputError as error:
    ...     print(error)
    alpha is the tail probability, at most 0.5, and not 0.95; for 0.95 confidence pass alpha=0.05
    """


@public
class InfeasibleError(TailfolioError):
    """No portfolio meets the constraints or the risk budgets.

    Where constraints are in conflict, the message names a set of them from which none can be
    dropped. An objective that improves without end raises this error too, with the word
    "unbounded".

    Examples
    --------
    Four assets with at most 20% each cannot be fully invested.

    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> try:
    ...     tf.MinimumRisk(constraints=tf.Bounds(0, 0.2)).fit(returns)
    ... except tf.InfeasibleError:
    ...     print("no such portfolio")
    no such portfolio
    """


@public
class ConvergenceError(TailfolioError):
    """A fit or a solver ended without an answer that is safe to use.

    An answer that meets the constraints but is not proven to be the best is no error. It is
    returned with a `TailfolioWarning`, and its `status` names the limit that was reached.

    Examples
    --------
    A stale price drives an asset's GARCH volatility to zero, which would make it look riskless.

    >>> import tailfolio as tf
    >>> returns = tf.datasets.industries()[["NoDur", "Enrgy", "BusEq", "Utils"]]
    >>> returns = returns.tail(240).copy()
    >>> returns.iloc[-100:, 0] = 0
    >>> try:
    ...     tf.Comfort("gaussian").fit(returns)
    ... except tf.ConvergenceError as error:
    ...     print("NoDur" in str(error))
    True
    """


@public
class TailfolioWarning(UserWarning):
    """The result can be used, but it comes with a caveat.

    The warning points at the line of your own program that made the call. To stop at any caveat,
    turn it into an error with ``warnings.simplefilter("error", tf.TailfolioWarning)``.

    Examples
    --------
    >>> import tailfolio as tf
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     model = tf.Gaussian(half_life=0.94).fit(tf.datasets.industries())
    >>> caught[0].category.__name__, str(caught[0].message)[:54]
    ('TailfolioWarning', 'half_life=0.94 puts most of the weight on the last row')
    """
