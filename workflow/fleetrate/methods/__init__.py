"""Reliability growth, deterioration, lifetimes and repair."""
