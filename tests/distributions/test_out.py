"""`out=` gives the bits of a call without it, wherever the array lies."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import invweib as iw
from invweib._core.threads import CHUNK
from invweib._kernels.codes import Function

FUNCTIONS = [function.name.lower() for function in Function if function <= Function.ISF]
PARAMS = (0.6, 3.0, 2.3)
DIST = iw.moeiw(*PARAMS)


def uniforms(*shape):
    return np.random.default_rng(0).random(shape)


def misaligned(shape):
    return np.empty(8 * np.prod(shape) + 1, np.uint8)[1:].view(float).reshape(shape)


LAYOUTS = {
    "contiguous": np.empty,
    "fortran": lambda shape: np.empty(shape, order="F"),
    "strided": lambda shape: np.empty((*shape, 3))[..., 1],
    "reversed": lambda shape: np.empty(shape)[::-1],
    "misaligned": misaligned,
    "subclass": lambda shape: np.empty(shape).view(np.recarray),
}


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_function_and_layout(function, layout):
    x = uniforms(7, 43)
    x[3, :3] = -1, np.nan, 0
    expected = getattr(DIST, function)(x)
    for call, params in [(getattr(DIST, function), ()), (getattr(iw.moeiw, function), PARAMS)]:
        out = LAYOUTS[layout](x.shape)
        assert call(x, *params, out=out) is out
        assert_array_equal(out, expected)


@pytest.mark.parametrize("size", [1, 7, 128, 131, 2 * CHUNK + 5])
@pytest.mark.parametrize("shift", [0, 1, -1, 200])
@pytest.mark.parametrize("function", ["logpdf", "ppf"])
def test_overlap_with_any_argument(function, shift, size):
    method = getattr(iw.invweibull, function)
    for arguments in [lambda a: (a, 2.5), lambda a: (0.5, a), lambda a: (a[::-1], a)]:
        memory = uniforms(size + 400)
        memory[::97] = -1
        given, out = memory[200 : 200 + size], memory[200 + shift : 200 + shift + size]
        expected = memory.copy()
        expected[200 + shift : 200 + shift + size] = method(*arguments(given))
        method(*arguments(given), out=out)
        assert_array_equal(memory, expected)


def test_broadcast_scalar_and_empty_results():
    x, c = uniforms(4, 1), np.array([1.0, 2, 3])
    assert_array_equal(iw.fisk.sf(x, c, out=np.empty((4, 3))), iw.fisk.sf(x, c))
    out = np.empty(())
    assert DIST.cdf(2, out=out) is out
    assert out == DIST.cdf(2)
    assert DIST.cdf([], out=np.empty(0)).shape == (0,)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("source", [np.random.default_rng, np.random.RandomState])
@pytest.mark.parametrize(("shape", "theta"), [((5, 2), 2.3), ((CHUNK, 2), 2.3), ((5, 2), [1, 2])])
def test_draws(layout, source, shape, theta):
    dist = iw.moeiw(0.6, 3, theta)
    expected = dist.ppf(source(1).random(shape))
    for draw in [
        lambda **options: dist.rvs(**options),
        lambda **options: dist.rvs(shape, **options),
        lambda **options: iw.moeiw.rvs(0.6, 3, theta, **options),
        lambda **options: iw.moeiw.rvs(0.6, 3, theta, 0, 1, shape, **options),
    ]:
        out = LAYOUTS[layout](shape)
        assert draw(random_state=source(1), out=out) is out
        assert_array_equal(out, expected)


def test_draws_at_a_scale_of_zero_and_of_one_value():
    assert_array_equal(iw.expon.rvs(loc=2, scale=0, out=np.empty(3)), [2, 2, 2])
    assert DIST.rvs(random_state=0, out=np.empty(())) == DIST.rvs(random_state=0)


@pytest.mark.parametrize(
    ("out", "error", "message"),
    [
        (np.zeros(4), ValueError, r"shape \(4,\), and the result has the shape \(3,\)"),
        (np.zeros((1, 3)), ValueError, "shape"),
        (np.zeros(3, np.float32), TypeError, "float64, not float32"),
        (np.zeros(3, np.dtype(float).newbyteorder()), TypeError, "float64"),
        (np.broadcast_to(np.zeros(3), 3), ValueError, "read-only"),
        ([0.0] * 3, TypeError, "NumPy array, not list"),
        (np.ma.zeros(3), TypeError, "masked"),
    ],
)
def test_a_wrong_out_is_refused_before_any_work(out, error, message):
    rng = np.random.default_rng(0)
    for call in [
        lambda: DIST.pdf([1, 2, 3], out=out),
        lambda: DIST.rvs(3, rng, out=out),
        lambda: iw.frechet.rvs([1, 2, 3], size=3, random_state=rng, out=out),
    ]:
        with pytest.raises(error, match=message):
            call()
    assert not np.any(out)
    assert rng.random() == np.random.default_rng(0).random()


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("model", ["invweibull", "weibull_min"])
def test_whole_blocks_give_the_bits_of_single_points(model, function):
    """Blocks of ordinary points take a faster way than those with one that is not."""
    method = getattr(iw.models[model](2.5, loc=0.001, scale=0.3), function)
    x = uniforms(700) + 0.001
    x[[300, 400]] = 0, 1e308
    assert_array_equal(method(x), [method(point) for point in x])
