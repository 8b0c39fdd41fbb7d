import os

from hypothesis import HealthCheck, settings

from tests.support import ROOT

# Subprocesses run this checkout.
os.environ["PYTHONPATH"] = str(ROOT)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
