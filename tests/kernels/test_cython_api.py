"""The scalar functions, from Python, Cython and Numba."""

import ctypes
import importlib
import inspect
import math
import os
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import cases
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import invweib as iw
from invweib import cython_api
from invweib._kernels.codes import Function

MODELS = ["inverse_weibull", "moeiw", "mogiw", "rtfiw", "mortfiw", "ngiw", "invweibull"]
FUNCTIONS = [function.name.lower() for function in Function if function <= Function.ISF]
POINTS = [-np.inf, -1, 0, 1e-300, 1e-9, 0.3, 0.9, 1, 2.5, 1e9, np.inf, np.nan]


def test_every_function_is_exported():
    assert set(cython_api.__pyx_capi__) == {f"{m}_{f}" for m in MODELS for f in FUNCTIONS}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("function", FUNCTIONS)
def test_the_bits_of_the_models_methods(model, function):
    scalar, dist = getattr(cython_api, f"{model}_{function}"), iw.models[model]
    params = dict(zip(dist.domains, cases.TYPICAL[model], strict=True))
    if model == "invweibull":
        params |= {"loc": 0.25, "scale": 3.0}
    point = "q" if function in ("ppf", "isf") else "x"
    assert list(inspect.signature(scalar).parameters) == [point, *params]
    expected = getattr(dist, function)(POINTS, **params)
    assert_array_equal([scalar(x, *params.values()) for x in POINTS], expected)
    for name in params:
        assert math.isnan(scalar(0.5, **params | {name: math.nan}))
        assert name == "loc" or math.isnan(scalar(0.5, **params | {name: -1.0}))


def test_a_cython_client(tmp_path, monkeypatch):
    source, library = tmp_path / "client.c", tmp_path / "client.so"
    pyx = tmp_path / "client.pyx"
    pyx.write_text(Path(__file__).with_name("client.pyx").read_text())
    cython = [sys.executable, "-m", "cython", "-3", "-I", iw.get_include(), pyx, "-o", source]
    subprocess.run(cython, check=True, cwd=tmp_path)
    flags = ["-shared", "-fPIC", "-I", sysconfig.get_path("include")]
    compiler = shlex.split(os.environ.get("CC", "cc"))
    subprocess.run([*compiler, *flags, source, "-o", library], check=True)
    monkeypatch.syspath_prepend(tmp_path)
    client = importlib.import_module("client")
    x = [0.5, 1.0, 4.0]  # With theta = 1 it is an inverse Weibull law.
    assert_allclose(client.loglik(x, 8, 3, 1), stats.invweibull.logpdf(x, 3, scale=2).sum())
    assert_allclose(client.median(2.5, 1, 3), stats.invweibull.median(2.5, 1, 3))
    assert math.isnan(client.loglik(x, 8, -3, 1))


def test_a_numba_client():
    numba = pytest.importorskip("numba")
    address = numba.extending.get_cython_function_address("invweib.cython_api", "invweibull_sf")
    sf = ctypes.CFUNCTYPE(*[ctypes.c_double] * 5)(address)
    ufunc = numba.vectorize(["f8(f8, f8)"])(lambda x, c: sf(x, c, 0.0, 2.0))
    x = np.array([-1, 0, 1e-200, 0.5, 3, np.inf])
    with np.errstate(all="raise"):
        found = ufunc(x, 3.0)
    with np.errstate(all="ignore"):
        assert_allclose(found, stats.invweibull.sf(x, 3, scale=2), rtol=1e-14)
