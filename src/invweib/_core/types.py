"""Type aliases used throughout."""

from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

# The words that public arguments take, so that a type checker finds a misspelt one.
Method: TypeAlias = Literal["mle", "lse", "wlse", "mps", "cvm", "ad"]
StudyMethod: TypeAlias = Method | Literal["bayes"]
IntervalMethod: TypeAlias = Literal["log-wald", "wald", "profile", "bootstrap"]
CredibleKind: TypeAlias = Literal["central", "hpd"]
PredictionMethod: TypeAlias = Literal["wald", "profile", "bootstrap"]
Side: TypeAlias = Literal["both", "lower", "upper"]
Criterion: TypeAlias = Literal["aic", "aicc", "bic", "hqic"]
QuantityName: TypeAlias = Literal[
    "sf", "cdf", "hazard", "cumulative_hazard", "mean_residual_life", "restricted_mean",
    "ppf", "isf", "return_level", "mean",
]  # fmt: skip
LossName: TypeAlias = Literal["squared", "absolute"] | tuple[Literal["linex", "entropy"], float]
