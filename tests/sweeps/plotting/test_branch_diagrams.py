import numpy as np
import pytest

import basins
import sweeps
from sweeps.plotting.palette import COLOURS
from tests.sweeps.plotting.looking import assert_legible, column, keys_of, line_of


def points_of(ax, label):
    return np.vstack([line.get_xydata() for line in ax.lines if line.get_label() == label])


def test_branches_lie_on_the_curve_of_fixed_points_and_meet_at_its_folds():
    ax = sweeps.plot(basins.branches(basins.Model(), i0=np.linspace(0, -2, 81)))
    rates = np.linspace(0.02, 1, 10_000)
    currents = (np.pi * rates) ** 2 - 7.5 * rates - (0.25 / (2 * np.pi * rates)) ** 2
    folds = currents[np.flatnonzero(np.diff(np.sign(np.diff(currents)))) + 1]
    stable, unstable = points_of(ax, "stable"), points_of(ax, "unstable")
    for current, rate in (stable.T, unstable.T):
        assert np.interp(rate, rates, currents) == pytest.approx(current, abs=0.02)
    assert [unstable[:, 0].max(), unstable[:, 0].min()] == pytest.approx(folds, abs=0.005)
    assert (keys_of(ax), ax.get_xlabel()) == (["stable", "unstable"], "$I_0$")


def test_a_cycle_is_a_band():
    found = basins.branches(basins.Model(), g=[0.2, 0.3, 0.35])
    ax = sweeps.plot(found)
    np.testing.assert_array_equal(line_of(ax, "cycle").get_ydata(), found.cycle_R_min)
    assert points_of(sweeps.plot(found, variable="V"), "stable")[:, 1].min() == found.V.min()


def test_a_circuit_gets_a_panel_for_each_population_and_keeps_its_parameters_name():
    populations = {"e": basins.Population(gamma=1, current="g"), "i": basins.Population(gamma=1, current="-g")}
    panels = sweeps.plot(basins.branches(basins.Circuit(populations, {"g": 0}), g=[-1, 1]))
    assert [(ax.get_title(), ax.get_xlabel()) for ax in panels] == [("population e", "g"), ("population i", "g")]
    rates = np.sqrt(np.array([-1, 1]) + 1j).real / np.pi
    np.testing.assert_allclose([points_of(ax, "stable")[:, 1] for ax in panels], [rates, rates[::-1]])


def test_tall_peaks_get_a_logarithmic_axis_and_names_their_colours_in_a_map():
    population = basins.Population(0.25, conductance="g", current="-1 + g*V + 7.5*R")
    names = {"rest": "period == 0", "rhythm": "period > 0"}
    found = basins.branches(basins.Circuit({"e": population}, {"g": 0}, attractors=names), g=[0.3, 0.35])
    ax = sweeps.plot(found)
    assert (ax.get_yscale(), line_of(ax, "rhythm").get_color()) == ("linear", COLOURS["high"])
    assert sweeps.plot(found.assign(rhythm_R_max=20 * found.rhythm_R_max)).get_yscale() == "log"


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (basins.Model(g=0.3), {"i0": np.linspace(-1.6, -0.5, 23)}),
        (basins.Model(), {"i0": [-2, -1, 0]}),  # both folds lie beside one value
        (basins.Model(), {"i0": [-3, -2, 0, 1]}),  # and between two
    ],
)
def test_a_coarse_grid_leaves_no_holes_and_fits_a_column(model, values):
    ax = sweeps.plot(basins.branches(model, **values), column())
    ends = np.array([line.get_xydata()[np.isfinite(line.get_ydata())][[0, -1]] for line in ax.lines]).reshape(-1, 2)
    inner = ends[~np.isin(ends[:, 0], ax.get_xlim())]
    assert len(inner) >= 4
    assert (np.abs(inner[:, None] - inner).sum(axis=2) < 1e-12).sum(axis=1).min() >= 2
    assert_legible(ax)
