"""A benchmark must not bless a wrong result or a missed target."""

from pathlib import Path

import numpy as np
import pytest

from natural_neighbour.tools.bench.measure import Disagreement, Settings, Table, check_agreement

RAMP = np.linspace(100, 110, 1000)


def test_agreement_is_relative_to_the_range():
    assert check_agreement(RAMP + 1e-6, RAMP, 1e-6) == "all within 1e-07"
    with pytest.raises(Disagreement):
        check_agreement(RAMP + 1e-4, RAMP, 1e-6)


def test_a_hole_in_one_raster_counts_against_agreement():
    holed = np.where(np.arange(1000) == 500, np.nan, RAMP)
    assert check_agreement(holed, RAMP, 1e-6, share=0.99) == "1 of 1,000 beyond 1e-06"
    with pytest.raises(Disagreement):
        check_agreement(holed, RAMP, 1e-6)


def test_two_empty_rasters_do_not_agree():
    with pytest.raises(Disagreement):
        check_agreement(RAMP * np.nan, RAMP * np.nan, 1e-6)


def test_targets_are_judged_at_full_size_only():
    full, small = (Settings(scale, 1, Path(), Path()) for scale in (1, 0.01))
    assert full.at_least(7.9, 8) == "≥ 8×: **missed**"
    assert full.at_most(1.9, 2) == "≤ 2×: met"
    assert small.at_least(9, 8) == "≥ 8× at full size"


def test_tables_print_as_markdown():
    table = Table("Title", ["Points", "Time"])
    table.add(10000, 0.12345)
    assert str(table) == "### Title\n\n| Points | Time |\n| --- | --- |\n| 10,000 | 0.123 |"
