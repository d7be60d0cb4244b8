"""Age-dependent, model-averaged failure rates for probabilistic safety assessment."""

__version__ = "0.1.0"
