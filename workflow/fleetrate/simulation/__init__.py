"""Seeded simulations with known truth, for the example fleet, the tests and the benchmarks."""
