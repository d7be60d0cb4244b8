"""The rules that the tables must meet, as Great Expectations suites."""
