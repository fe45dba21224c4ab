import mpmath as mp
import oracle
import pytest
from hypothesis import HealthCheck, Phase, settings

from invweib import _kernels

pytest.register_assert_rewrite("checks")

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


@pytest.fixture(params=oracle.NAMES)
def name(request):
    """The name of each model in turn."""
    return request.param


def pytest_addoption(parser):
    parser.addoption("--models", help="of the tests that take a model's name, run only these: a,b")


def pytest_collection_modifyitems(config, items):
    if wanted := config.getoption("--models"):
        unwanted = [name for name in oracle.NAMES if name not in wanted.split(",")]
        items[:] = [item for item in items if _model_of(item) not in unwanted]


def _model_of(item):
    params = item.callspec.params if hasattr(item, "callspec") else {}
    return params.get("name", params.get("model"))


def pytest_report_header():
    return f"instruction set: {_kernels.INSTRUCTION_SET}"
