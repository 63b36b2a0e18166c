"""Local updates after a site is added, removed, moved or given a new value."""
