"""Fits and studies on a real cluster of worker processes."""

import os
import signal

import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

import invweib as iw

# Losing a worker makes Dask warn, in threads of its own.
pytestmark = pytest.mark.filterwarnings("ignore", "error::invweib.ConvergenceWarning")

# Workers import this module, so it is short enough to be drawn without threads.
X = iw.moeiw.rvs(0.6, 3, 2, size=60_000, random_state=0)


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=3,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def die_once(block, marker, block_id=None):
    if block_id == (13,) and not os.path.exists(marker):
        open(marker, "w").close()
        os.kill(os.getpid(), signal.SIGKILL)
    return block


def test_without_a_cluster():
    array = da.from_array(X, chunks=30_000)
    assert iw.fit(array, "moeiw").params == pytest.approx(iw.fit(X, "moeiw").params, rel=1e-7)
    assert iw.fit(array[array > 1], "moeiw").n == np.count_nonzero(X > 1)
    with pytest.raises(ValueError, match="row 40000: the value is missing"):
        iw.fit(da.where(da.arange(X.size, chunks=30_000) == 40_000, np.nan, array), "moeiw")


def test_fits_and_studies_survive_a_lost_worker(client, tmp_path):
    array = da.from_array(X, chunks=3_000)
    expected = iw.fit(array, "moeiw")
    marker = str(tmp_path / "died")
    with client.as_current(), dask.config.set(scheduler=client):
        fit = iw.fit(array.map_blocks(die_once, marker, meta=X[:0]), "moeiw")
        ranking = iw.compare(array, ["inverse_weibull", "moeiw"])
    assert os.path.exists(marker)
    assert fit.params == expected.params == ranking.best.params

    victims = [min(client.run(os.getpid).values())]

    def kill_one(done, total):
        if victims:
            os.kill(victims.pop(), signal.SIGKILL)

    arguments = iw.moeiw(0.5, 0.7, 0.8), 100, 20_000
    study = iw.simulate(*arguments, rng=1, executor=client.get_executor(), progress=kill_one)
    assert not victims
    np.testing.assert_equal(
        study.estimates, iw.simulate(*arguments, rng=1, progress=False).estimates
    )

    def kernel_threads():
        import threading

        return [thread.name for thread in threading.enumerate() if "invweib" in thread.name]

    assert not any(client.run(kernel_threads).values())


def test_a_regression_on_a_cluster(client):
    covariates = np.random.default_rng(1).normal(size=(X.size, 2))
    times = X * np.exp(covariates @ [0.3, -0.2])
    expected = iw.regress(times, "inverse_weibull", covariates)
    with client.as_current(), dask.config.set(scheduler=client):
        lazy = (da.from_array(each, chunks=20_000) for each in (times, covariates))
        fit = iw.regress(next(lazy), "inverse_weibull", next(lazy))
    assert fit.loglik == pytest.approx(expected.loglik, abs=1e-6)
    assert fit.se["x1"] == pytest.approx(expected.se["x1"], rel=1e-5)
