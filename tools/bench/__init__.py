"""Benchmarks. Each module of `suites` has a `run(settings)` that yields tables, and a docstring."""
