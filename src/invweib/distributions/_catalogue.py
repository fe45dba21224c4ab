"""The compiled models: each is an exponent, a form and a map of parameters."""

from dataclasses import dataclass, field

from .._kernels.codes import Exponent, Form, Role

POWER, TRUNCATED, TWO_TERM = Exponent.POWER, Exponent.TRUNCATED, Exponent.TWO_TERM
PLAIN, MARSHALL_OLKIN, EXPONENTIATED = Form.PLAIN, Form.MARSHALL_OLKIN, Form.EXPONENTIATED
COEFFICIENT, BASE, SHAPE, EXTRA, TILT, _, SCALE = Role


@dataclass(frozen=True, eq=False)
class Row:
    """One model. A role that no parameter takes has the value 1, or `shape` for the shape."""

    name: str
    title: str
    z: str
    exponent: Exponent
    form: Form
    roles: dict[str, Role]  # the parameters that a fit reports, in order
    shape: float = 1.0
    redundant: dict[str, float] = field(default_factory=dict)  # what a fit holds, by default

    @property
    def shapes(self) -> tuple[str, ...]:
        """The parameters that SciPy calls shapes."""
        return tuple(name for name, role in self.roles.items() if role != SCALE)

    def named(self, role: Role) -> str | None:
        """Return the parameter that takes a role."""
        return next((name for name, taken in self.roles.items() if taken == role), None)

    def may_be_zero(self, name: str) -> bool:
        """Tell whether 0 is a closed edge of the parameter's domain."""
        return self.exponent == TWO_TERM and self.roles[name] in (COEFFICIENT, EXTRA)


# fmt: off
_ROWS = [
    Row("inverse_weibull", "inverse Weibull", "alpha x^-beta", POWER, PLAIN,
        {"alpha": COEFFICIENT, "beta": SHAPE}),
    Row("frechet", "standard Frechet", "x^-beta", POWER, PLAIN,
        {"beta": SHAPE}),
    Row("inverse_rayleigh", "inverse Rayleigh", "alpha x^-2", POWER, PLAIN,
        {"alpha": COEFFICIENT}, shape=2.0),
    Row("inverse_exponential", "inverse exponential", "alpha / x", POWER, PLAIN,
        {"alpha": COEFFICIENT}),
    Row("giw", "generalized inverse Weibull", "lam (alpha / x)^beta", POWER, PLAIN,
        {"alpha": BASE, "beta": SHAPE, "lam": COEFFICIENT}, redundant={"lam": 1.0}),
    Row("moeiw", "Marshall-Olkin extended inverse Weibull", "alpha x^-beta", POWER, MARSHALL_OLKIN,
        {"alpha": COEFFICIENT, "beta": SHAPE, "theta": TILT}),
    Row("mogiw", "Marshall-Olkin generalized inverse Weibull", "lam (alpha / x)^beta",
        POWER, MARSHALL_OLKIN,
        {"alpha": BASE, "beta": SHAPE, "lam": COEFFICIENT, "theta": TILT}, redundant={"lam": 1.0}),
    Row("mofr", "Marshall-Olkin Frechet", "(sigma / x)^beta", POWER, MARSHALL_OLKIN,
        {"alpha": TILT, "beta": SHAPE, "sigma": BASE}),
    Row("invweibull", "inverse Weibull (SciPy's parameters)", "x^-c", POWER, PLAIN,
        {"c": SHAPE, "scale": SCALE}),
    Row("rtfiw", "right-truncated Frechet-inverted Weibull", "alpha (x^-beta - b^-beta), x <= b",
        TRUNCATED, PLAIN,
        {"alpha": COEFFICIENT, "beta": SHAPE, "b": EXTRA}),
    Row("mortfiw", "Marshall-Olkin right-truncated Frechet-inverted Weibull",
        "alpha (x^-beta - b^-beta), x <= b", TRUNCATED, MARSHALL_OLKIN,
        {"alpha": COEFFICIENT, "beta": SHAPE, "gamma": TILT, "b": EXTRA}),
    Row("ngiw", "new generalized inverse Weibull", "alpha / x + theta x^-eta",
        TWO_TERM, EXPONENTIATED,
        {"alpha": EXTRA, "eta": SHAPE, "theta": COEFFICIENT, "beta": TILT}),
    Row("ngir", "new generalized inverse Rayleigh", "alpha / x + theta x^-2",
        TWO_TERM, EXPONENTIATED,
        {"alpha": EXTRA, "theta": COEFFICIENT, "beta": TILT}, shape=2.0),
    Row("miw", "modified inverse Weibull", "alpha / x + theta x^-eta", TWO_TERM, PLAIN,
        {"alpha": EXTRA, "eta": SHAPE, "theta": COEFFICIENT}),
    Row("mir", "modified inverse Rayleigh", "alpha / x + theta x^-2", TWO_TERM, PLAIN,
        {"alpha": EXTRA, "theta": COEFFICIENT}, shape=2.0),
    Row("mie", "modified inverse exponential", "(alpha + theta) / x", TWO_TERM, PLAIN,
        {"alpha": EXTRA, "theta": COEFFICIENT}, redundant={"alpha": 0.0}),
    Row("exponentiated_frechet", "exponentiated Frechet", "theta x^-eta", POWER, EXPONENTIATED,
        {"eta": SHAPE, "theta": COEFFICIENT, "beta": TILT}),
    Row("gir", "generalized inverse Rayleigh", "theta x^-2", POWER, EXPONENTIATED,
        {"theta": COEFFICIENT, "beta": TILT}, shape=2.0),
    Row("gie", "generalized inverse exponential", "theta / x", POWER, EXPONENTIATED,
        {"theta": COEFFICIENT, "beta": TILT}),
]
# fmt: on

CATALOGUE = {row.name: row for row in _ROWS}

FORMULAS = {
    PLAIN: "cdf = exp(-z)",
    MARSHALL_OLKIN: "cdf = 1 / (1 + {tilt} (exp(z) - 1))",
    EXPONENTIATED: "sf = (1 - exp(-z))^{tilt}",
}
