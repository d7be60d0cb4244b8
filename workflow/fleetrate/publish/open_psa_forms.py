"""A published distribution as an Open-PSA expression that SCRAM accepts, with the same mean."""

import math
from xml.etree.ElementTree import Element

from scipy.special import betaincc, ndtri

from fleetrate.publish.reading import Row

OMITTED = "omitted"

# SCRAM 0.16 aborts on an overflow when it validates a gamma whose shape is over about 1755.
_LARGEST_GAMMA_SHAPE = 1700
# It takes a beta for a probability only if the mass above 0.99 is lost in rounding, under about 5e-17.
_NEGLIGIBLE_TAIL = 1e-18
# It samples a beta as a ratio of gammas, which is 0/0 too often if the two parameters add up to less.
_SMALLEST_BETA_TOTAL = 0.03
_LEVEL = 0.95


def form_of(row: Row) -> str:
    mean, alpha, beta = row.get("mean"), row.get("alpha"), row.get("beta")
    if row["status"] == "failed" or mean is None or not 0 <= mean < math.inf:
        return OMITTED
    if not (alpha and beta and 0 < alpha < math.inf and 0 < beta < math.inf):
        return "constant"
    if row["distribution"] == "beta":
        return "beta" if betaincc(alpha, beta, 0.99) < _NEGLIGIBLE_TAIL else "capped_beta"
    if alpha <= _LARGEST_GAMMA_SHAPE:
        return "gamma"
    return "lognormal" if _error_factor(alpha) > 1 else "constant"


def expression(form: str, row: Row) -> Element:
    mean, alpha, beta = row["mean"], row["alpha"], row["beta"]
    if form == "gamma":
        return _call("gamma-deviate", alpha, 1 / beta)
    if form == "beta":
        return _call("beta-deviate", alpha, beta)
    if form == "lognormal":
        return _call("lognormal-deviate", mean, _error_factor(alpha), _LEVEL)
    if form == "capped_beta":
        # The cap changes no value, and shows SCRAM that none is over 1.
        factor = max(1.0, _SMALLEST_BETA_TOTAL / (alpha + beta))
        capped = _call("min", 1.0)
        capped.insert(0, _call("beta-deviate", factor * alpha, factor * beta))
        return capped
    return _float(mean)


def _error_factor(gamma_shape: float) -> float:
    """Of the lognormal with the gamma's coefficient of variation."""
    return math.exp(ndtri(_LEVEL) * math.sqrt(math.log1p(1 / gamma_shape)))


def _call(tag: str, *arguments: float) -> Element:
    element = Element(tag)
    element.extend([_float(argument) for argument in arguments])
    return element


def _float(value: float) -> Element:
    return Element("float", value=repr(float(value)))
