"""Past a limit of size, a regression is refused at once."""

import subprocess
import sys

import pytest

# Under these caps, work that began on any of the cases would be killed or fail to allocate.
CAPPED = """
import resource
import dask.dataframe as dd, formulaic, numpy as np, pandas as pd
import invweib as iw

iw.set_threads(1)
t = np.random.default_rng(0).weibull(2, 40_000)
ids = pd.DataFrame({"id": np.arange(t.size) // 2, "v": t, "a": np.arange(t.size) % 50})
ids = ids.assign(b=ids.id % 49, text=ids.id.astype(str) + "x")
wide, names = np.ones((20, 30_000)), [f"x{j}" for j in range(30_000)]
lazy = dd.from_pandas(ids, 2)
iw.regress(lazy.v, "weibull", lazy, formula="a")

def fit(formula, table=ids, **options):
    return iw.regress(t[: len(table)], "weibull", table, formula=formula, **options)

used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29,) * 2)
spent = sum(resource.getrusage(resource.RUSAGE_SELF)[:2])
resource.setrlimit(resource.RLIMIT_CPU, (int(spent) + 30,) * 2)
for case in [
    lambda: fit("C(id)"),
    lambda: fit("text"),
    lambda: fit("C(id)", lazy),
    lambda: fit("v", shape="C(id)"),
    lambda: fit("C(a):C(b)"),
    lambda: fit("bs(v, df=10**6)"),
    lambda: fit("poly(v, 10**6)"),
    lambda: fit("hashed(id, 10**9)"),
    lambda: fit("C(a, levels=range(10**9))"),
    lambda: fit(None, wide),
    lambda: fit(None, np.broadcast_to(1.0, (20, 10**8))),
    lambda: fit(" + ".join(names), wide),
    lambda: fit(" + ".join(names[:5000]), wide),
    lambda: fit(" * ".join(names[:40]), wide),
    lambda: fit(":".join(f"C({name})" for name in names[:40]), wide),
    lambda: fit(f"({' + '.join(names[:100])})**2", wide),
    lambda: iw.compare(t, covariates=ids, formula="C(id)"),
]:
    try:
        case()
    except ValueError as error:
        assert "the limit is" in str(error), error
    else:
        raise AssertionError("not refused")
for formula in ["(v + a)**99999", "I(v * 9**9**9**9)", "I(text * 10**9)", "I(" + "-" * 9000 + "v)"]:
    try:
        fit(formula)
    except ValueError:
        continue
    raise AssertionError(formula)
try:
    iw.regress(t[:20], "weibull", np.random.default_rng(0).normal(size=(20, 1500)))
except ValueError as error:
    print("refused:", error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_refusals_under_a_cap_on_memory_and_time():
    found = subprocess.run([sys.executable, "-c", CAPPED], capture_output=True, text=True)
    assert found.returncode == 0, found.stderr
    assert "refused: x19 is collinear" in found.stdout
