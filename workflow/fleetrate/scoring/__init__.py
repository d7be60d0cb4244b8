"""Convergence, evidence, DIC, LOO and predictive checks."""
