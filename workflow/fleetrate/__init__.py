"""Age-dependent, model-averaged failure rates for probabilistic safety assessment.

`open_release` reads published results. The names in `__all__` are the public API, and load on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fleetrate.api.rate import Rate, RateWarning
    from fleetrate.api.release import Release, open_release
    from fleetrate.api.series import Series
    from fleetrate.errors import UserError

__version__ = "0.1.0"
__all__ = ["Rate", "RateWarning", "Release", "Series", "UserError", "open_release"]

_HOMES = {
    "Rate": "api.rate",
    "RateWarning": "api.rate",
    "Release": "api.release",
    "Series": "api.series",
    "UserError": "errors",
    "open_release": "api.release",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'fleetrate' has no attribute {name!r}")
    return getattr(import_module(f"fleetrate.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
