import numpy as np
import pytest

from basins import Cauchy, Delta, Model, Reset, Sine, Step, Uniform, simulate
from basins.edges.blends import Blend


def test_protocols_that_differ_in_numbers_alone_are_interpolated():
    first = [Reset(Uniform(0, 1), 0.25), Step(1, 2, repeats=3, period=4)]
    second = [Reset(Uniform(2, 1), 0.75, time=1), Step(1, 4, repeats=3, period=6)]
    assert Blend(first, second).at(0.5) == [Reset(Uniform(1, 1), 0.5, time=0.5), Step(1, 3, repeats=3, period=5)]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ([Reset(Cauchy(0, 1), 0.5)], [Reset(Uniform(0, 1), 0.5), Sine(1, 1, 1, repeats=2, period=1.5)]),
        ([Reset(Delta(-2), 0.9, 1), Reset(Delta(0), 0.9, 2)], [Reset(Delta(-2), 0.9, 2), Reset(Delta(0), 0.9, 1)]),
    ],
)
def test_a_blend_joins_its_protocols_without_a_jump(first, second):
    def voltage(events):
        return simulate(Model(), Cauchy(-1, 0.2), [2.6], events).V.item()

    voltages = [voltage(Blend(first, second).at(fraction)) for fraction in (0, 0.5 - 1e-6, 0.5 + 1e-6, 1)]
    assert voltages[::3] == pytest.approx([voltage(first), voltage(second)], abs=1e-8)
    assert np.ptp(voltages[1:3]) < 1e-4
