"""Checked tables to exposure and failures by age."""
