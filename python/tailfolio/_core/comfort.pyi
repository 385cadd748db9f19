from .._common.types import Array
from .models import Family, Fit, Model

class Report:
    fit: Fit
    assets: list[int]
    parameters: Array
    scales: Array
    correlation: Array
    common_parameters: Array
    common_scales: Array
    dcc_alpha: float
    dcc_beta: float
    pooling: float
    log_likelihoods: Array
    converged: list[bool]

class Options:
    def __init__(
        self,
        family: Family | None,
        skewed: bool,
        leverage: bool,
        dynamic: bool,
        max_iterations: int,
        tolerance: float,
        /,
    ) -> None: ...
    def model(self) -> Model: ...
    def fit(self, returns: Array, likelihoods: bool, /) -> Report: ...
