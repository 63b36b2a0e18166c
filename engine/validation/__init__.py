"""Leave-one-out errors, and the choice of a method by them."""
