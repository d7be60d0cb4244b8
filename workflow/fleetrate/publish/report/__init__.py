"""The offline report: a figure set per series, and the pages around them."""
