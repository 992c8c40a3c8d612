import os

import pytest
from hypothesis import HealthCheck, settings

from hovm import _core

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(params=_core.INSTRUCTION_SETS)
def instruction_set(request, monkeypatch):
    monkeypatch.setenv("HOVM_SIMD", request.param)
    return request.param
