from . import comfort as comfort
from . import distributions as distributions
from . import kurtosis as kurtosis
from . import models as models
from . import moments as moments
from . import risk as risk
from . import rolling as rolling
from . import rules as rules
from . import runtime as runtime
from . import strategies as strategies
from . import text as text

AVAILABLE: list[str]
ISA: str
