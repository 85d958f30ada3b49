"""`scripts/auto_check.py` makes the table with Auto-07p."""

import pytest

from basins import continuation
from tests.continuation_cases import CASES, TOLERANCE, greatest_difference, tabulated


@pytest.mark.parametrize("case", CASES)
def test_a_diagram_has_autos_points_and_no_others(case):
    model, ranges = CASES[case]
    points = continuation(model, **ranges).points
    assert greatest_difference(points, tabulated(case)) < TOLERANCE
    if case == "bursting":
        first, last = (point.value for point in points if point.kind == "cycle_fold" and not point.between_unstable)
        assert -4.24 < first < -4.23 and 1.5 < last < 1.503
