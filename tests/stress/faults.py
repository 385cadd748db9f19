"""How a check reports the library's fault."""

TOLERANCE = 1e-6
# The manual's promises: limits hold to this, and risk under this part of the positions' is none.
FEASIBILITY = 1e-9
RISKLESS = 1e-6
# Below this part of the positions' volatility, a variance has fewer than the eight digits that a
# proof needs.
HEDGED = 1e-4


class FaultError(AssertionError):
    """`kind` is shared by like faults, so that a run can group them."""

    def __init__(self, kind, detail):
        super().__init__(f"{kind}: {detail}")
        self.kind, self.detail = kind, detail


def require(holds, kind, detail=""):
    if not holds:
        raise FaultError(kind, detail)


def within(error, tolerance, kind):
    require(error <= tolerance, kind, f"by {error:.1e}")
