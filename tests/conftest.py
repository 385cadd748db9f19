from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# Hypothesis also draws the constants that it finds in whichever of our modules have been imported.
# Its examples would then depend on the tests that ran before, even when derandomised.
assert hasattr(providers, "_get_local_constants")
providers._get_local_constants = lambda: providers._local_constants

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")
