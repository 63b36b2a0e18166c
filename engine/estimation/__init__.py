"""The derivatives at the sites."""
