"""Files to typed tables and findings."""
