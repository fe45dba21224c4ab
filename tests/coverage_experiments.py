"""Simulations of whether intervals cover and tests reject, for the suite and for `make coverage`.

Shortcuts spare most of the work:

- A parameter's likelihood-ratio interval covers if the fit with that parameter held at the truth
  is within the cutoff. Where it is not, the interval can still span the truth, between two peaks.
- A quantity's limits cover if narrower ones do, so only the remaining samples get the full ones.
- The bootstrap takes one replicate of each sample, and pools their errors (the warp-speed method
  of Giacomini, Politis and White, 2013).

In a life test the first shortcut serves quantiles too, and the bootstrap is run in full.
"""

from functools import partial

import numpy as np
from scipy import optimize, stats

import invweib as iw
from invweib._uncertainty.bootstrap import order_limits, percentile_interval
from invweib._uncertainty.prediction.extremes import LikelihoodRegion

LEVEL = 0.95
Z = stats.norm.isf((1 - LEVEL) / 2)
OBSERVED = 0.7  # a censored test stops at this quantile of the true law
PROBABILITIES = (0.1, 0.5)  # the B10 life, and the survival probability at the median life
GOF_REPLICATES = 19  # the fewest with which a p-value can be 0.05

# The truth, and a sub-model's for `lr_test`. Those of moeiw and ngiw are their papers'.
DESIGNS = {
    "inverse_weibull": (iw.inverse_weibull(1, 2), iw.inverse_rayleigh(1)),
    "moeiw": (iw.moeiw(0.5, 0.7, 0.8), iw.inverse_weibull(0.5, 0.7)),
    "rtfiw": (iw.rtfiw(1, 1.5, 3), iw.inverse_weibull(1, 1.5)),
    "mortfiw": (iw.mortfiw(1, 1.5, 2, 3), iw.rtfiw(1, 1.5, 3)),
    "ngiw": (iw.ngiw(1, 2, 2, 0.5), iw.miw(1, 2, 2)),
}

# Of the life tests.
TRUE_SHAPE = 2.0
TRUE_SLOPE = 0.3
RESAMPLES = 199


class Cell:
    """One model, size and kind of data. Each measure yields an array for each chunk of samples."""

    def __init__(self, name, n, censored):
        self.name, self.n, self.censored = name, n, censored
        self.dist, self.null = DESIGNS[name]
        self.model = self.dist.dist
        self.truth = dict(zip(self.model.domains, map(float, self.dist.args), strict=True))
        self.rng = np.random.default_rng([list(DESIGNS).index(name), n, censored])

    def draw(self, dist, count):
        return dist.rvs((count, self.n), self.rng)

    def observe(self, x, dist):
        if not self.censored:
            return list(x)
        stop = dist.ppf(OBSERVED)
        return [iw.Sample(np.minimum(row, stop), event=row <= stop) for row in x]

    def fits(self, count):
        for sample in self.observe(self.draw(self.dist, count), self.dist):
            try:
                yield sample, iw.fit(sample, self.model)
            except iw.FitError:
                continue

    def parameters(self, count):
        """By sample and parameter: the two intervals' hits, the estimate, and one replicate's."""
        x = self.draw(self.dist, count)
        samples = self.observe(x, self.dist)
        fits = iw.fit_many(samples, self.model)
        found = fits.status != "failed"
        if self.censored:
            again = np.take_along_axis(x, self.rng.integers(self.n, size=x.shape), 1)
        else:
            columns = {name: values[:, None] for name, values in fits.params.items()}
            again = self.model.ppf(self.rng.random(x.shape), **columns)
        replicates = iw.fit_many(self.observe(again[found], self.dist), self.model)
        columns = []
        for name, true in self.truth.items():
            estimate, error = fits.params[name], fits.se[name]
            wald = np.where(
                error > 0, np.abs(np.log(true / estimate)) <= Z * error / estimate, np.nan
            )
            drop = fits.loglik - iw.fit_many(samples, self.model, fixed={name: true}).loglik
            degrees = 1 + (name == "b") * (estimate == x.max(axis=1))
            profile = np.where(np.isnan(drop), np.nan, 2 * drop <= stats.chi2.ppf(LEVEL, degrees))
            columns.append([wald[found], profile[found], estimate[found], replicates.params[name]])
        return np.transpose(columns)

    def covers(self, fit, q, method):
        """Only the limit on the truth's side is needed; that is one-sided, at a higher level."""
        life = self.dist.ppf(q)
        quantity, at, true = ("ppf", q, life) if q == PROBABILITIES[0] else ("sf", life, 1 - q)
        side = "upper" if true > getattr(fit.dist, quantity)(at) else "lower"
        sides = {"level": (1 + LEVEL) / 2, "side": side} if "b" not in fit.params else {}
        _, low, high = fit.predict(quantity, at, method=method, **sides)
        return np.nan if np.isnan(low + high) else low <= true <= high

    def wald(self, count):
        hits, q = [], np.array(PROBABILITIES)
        for sample, fit in self.fits(count):
            # The limits of probabilities agree with those of quantiles, and knowing b narrows them.
            known = {"b": fit.params["b"]} if "b" in fit.params else None
            inner = iw.fit(sample, self.model, fixed=known, start=fit.params) if known else fit
            _, low, high = inner.predict("ppf", q, level=LEVEL)
            sure = (low <= self.dist.ppf(q)) & (self.dist.ppf(q) <= high)
            hits.append(
                [hit or self.covers(fit, p, "wald") for hit, p in zip(sure, q, strict=True)]
            )
        return np.array(hits, float).reshape(-1, q.size)

    def reaches(self, fit, q):
        """Tell whether the fitted peak's own part of the region holds the true quantile."""
        region, life = LikelihoodRegion(fit._fitted, Z, fit.loglik), self.dist.ppf(q)
        region.add([np.array(list(fit.params.values()))])
        side = 1 if life > fit.dist.ppf(q) else -1

        def lives(rows, at):
            return np.log([[self.model.ppf(q, *row)] for row in rows.tolist()])

        return side * region.extremes(lives, np.array([q]), side)[0].value >= side * np.log(life)

    def rescaled(self, params, q):
        """Return the parameters of that law in the unit which gives it the true quantile."""
        unit, family = self.dist.ppf(q) / self.model.ppf(q, **params), self.model._family
        return [value * unit ** family.unit_power(name, params) for name, value in params.items()]

    def profile(self, count):
        hits = []
        for sample, fit in self.fits(count):
            likelihood, hit = iw.Likelihood(sample, self.model), []
            between = {n: np.sqrt(fit.params[n] * true) for n, true in self.truth.items()}
            for q in PROBABILITIES:
                laws = [self.rescaled(law, q) for law in (self.truth, fit.params, between)]
                inside = np.any(fit.loglik - likelihood.value(laws) <= Z**2 / 2)
                hit.append(inside or self.reaches(fit, q) or self.covers(fit, q, "profile"))
            hits.append(hit)
        return np.array(hits, float).reshape(-1, len(PROBABILITIES))

    def gof(self, count):
        tests = [fit.gof(GOF_REPLICATES, self.rng) for _, fit in self.fits(count)]
        whole = [test for test in tests if test.replicates == GOF_REPLICATES]
        pvalues = np.array([[test.ks_pvalue, test.ad_pvalue] for test in whole]).reshape(-1, 2)
        return np.where(np.isnan(pvalues), np.nan, pvalues <= 1 - LEVEL + 1e-9)

    def lr_test(self, count):
        samples = self.observe(self.draw(self.null, count), self.null)
        null, full = (iw.fit_many(samples, model) for model in (self.null.dist, self.model))
        statistic = 2 * (full.loglik - null.loglik)
        rejected = np.where(np.isnan(statistic), np.nan, 0.0)
        # No null distribution that lr_test uses rejects below the mixture's critical value.
        for i in np.flatnonzero(statistic > stats.chi2.isf(2 * (1 - LEVEL), 1)):
            rejected[i] = iw.lr_test(null[i], full[i]).pvalue <= 1 - LEVEL
        return rejected[:, None]

    def bootstrap(self, estimates, replicates):
        """Return hits for each parameter but b, and then for the B10 life."""
        kept = ~np.isnan(replicates[:, 0])
        estimates, replicates, hits = estimates[kept], replicates[kept], []
        for i, (name, true) in enumerate(self.truth.items()):
            if name != "b":
                scale = np.asarray if self.model.domains[name].closed[0] else np.log
                errors = scale(replicates[:, i]) - scale(estimates[:, i])
                low, high = percentile_interval(errors, 0.0, LEVEL, corrected=True)
                miss = scale(true) - scale(estimates[:, i])
                hits.append((low <= miss) & (miss <= high))
        q = PROBABILITIES[0]
        lives, again = (np.log(self.model.ppf(q, *each.T)) for each in (estimates, replicates))
        (low, high), miss = order_limits(again - lives, LEVEL), np.log(self.dist.ppf(q)) - lives
        return np.transpose(hits), ((low <= miss) & (miss <= high))[:, None]

    def disagreements(self, count):
        """Count the real profile intervals that the shortcut flatters, that it wrongs, and all."""
        verdicts = []
        for sample, fit in self.fits(count):
            for name, (low, high) in fit.confint(LEVEL, "profile").items():
                held = iw.fit_many([sample], self.model, fixed={name: self.truth[name]}).loglik[0]
                degrees = 1 + (name == "b" and not self.censored)
                short = 2 * (fit.loglik - held) <= stats.chi2.ppf(LEVEL, degrees)
                verdicts.append(int(short) - int(low <= self.truth[name] <= high))
        return verdicts.count(1), verdicts.count(-1), len(verdicts)


class LifeTest:
    """A test that stops at a given failure. Limits that are nan count as missing the truth."""

    def __init__(self, name, covariates, units, failures):
        self.model, self.dist = iw.models[name], iw.models[name](TRUE_SHAPE)
        self.covariates, self.units, self.failures = covariates, units, failures
        self.rng = np.random.default_rng([covariates, units, failures])

    def draw(self):
        """Return a new sample, and a function that fits it."""
        terms = self.rng.normal(size=(self.units, self.covariates))
        x = self.dist.rvs(self.units, self.rng) * np.exp(TRUE_SLOPE * terms.sum(axis=1))
        stop = np.sort(x)[self.failures - 1]
        sample = iw.Sample(np.minimum(x, stop), event=x <= stop)
        if self.covariates:
            return sample, partial(iw.regress, sample, self.model, terms)
        return sample, partial(iw.fit, sample, self.model)

    def holds_life(self, sample, fit, free, q):
        """Tell whether some law with the true quantile is within the cutoff."""
        likelihood, cutoff = iw.Likelihood(sample, self.model), free.loglik - Z**2 / 2

        def loss(log_shape):
            shape = np.exp(log_shape)
            scale = self.dist.ppf(q) / self.model.ppf(q, shape)
            if self.covariates:
                return -fit(fixed={"c": shape, "Intercept": np.log(scale)}).loglik
            return -likelihood.value([shape, scale])

        ends = np.log([TRUE_SHAPE, free.params["c"]])
        if any(-loss(end) >= cutoff for end in ends):
            return True
        bounds = ends.min() - 2, ends.max() + 1
        return -optimize.minimize_scalar(loss, bounds=bounds, method="bounded").fun >= cutoff

    def hits(self, count, methods=("wald", "bootstrap")):
        """By sample: the shape's profile interval; the lives' by profile, then by each method."""
        lives, hits = self.dist.ppf(PROBABILITIES), []
        where = {"rows": np.zeros((1, self.covariates))} if self.covariates else {}
        for _ in range(count):
            sample, fit = self.draw()
            try:
                free, held = fit(), fit(fixed={"c": TRUE_SHAPE})
                found = [self.holds_life(sample, fit, free, q) for q in PROBABILITIES]
            except iw.FitError:
                continue
            for method in methods:
                _, low, high = free.predict(
                    "ppf", PROBABILITIES, method=method, replicates=RESAMPLES, rng=self.rng, **where
                )
                found.extend(np.ravel((low <= lives) & (lives <= high)))
            hits.append([free.loglik - held.loglik <= Z**2 / 2, *found])
        return np.array(hits, float)
