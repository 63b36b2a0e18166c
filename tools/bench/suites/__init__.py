"""One module a suite. `./run bench NAME` finds them by their file names."""
