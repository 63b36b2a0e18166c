"""The Processing algorithms, and the steps that they share."""
