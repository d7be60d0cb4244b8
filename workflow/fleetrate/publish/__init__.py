"""Schemas, releases, exports and the report."""
