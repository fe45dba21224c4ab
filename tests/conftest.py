import mpmath as mp
import oracle
import pytest
from hypothesis import HealthCheck, Phase, settings

from invweib import _kernels

settings.register_profile(
    "quick",
    max_examples=25,
    deadline=None,
    derandomize=True,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # shrinking a failure takes minutes
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(oracle.DIGITS):
        yield


@pytest.fixture(params=oracle.COMPILED)
def name(request):
    """The name of each compiled model in turn."""
    return request.param


def pytest_report_header():
    return f"instruction set: {_kernels.INSTRUCTION_SET}"
