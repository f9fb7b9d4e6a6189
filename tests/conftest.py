import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("tests.consumers.rig")
pytest_plugins = ["tests.services"]

# Seeded, so that a run repeats; no deadline, since a first call may compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
