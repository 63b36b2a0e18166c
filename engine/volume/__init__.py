"""Three dimensions. Inside this package, places are (3, n) arrays: one row an axis."""
