"""Groups of parameters, each declared and read in one module."""
