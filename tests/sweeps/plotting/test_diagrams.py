from functools import cache

import numpy as np
import pytest

import basins
import sweeps
from basins import InputError, Model
from sweeps.plotting.palette import COLOURS
from sweeps.plotting.paper_panels import PANELS
from tests.circuits import circuit
from tests.oracles import dirac_fixed_points
from tests.sweeps.plotting.looking import assert_legible, column, keys_of, line_of

HOPF, HOMOCLINIC = 0.270424, 0.39014  # in g, at the paper's values
BOGDANOV_TAKENS = {"i0": -1.435551478, "g": 0.415750355}  # from closed forms


@cache
def along_g():
    return basins.continuation(Model(), g=(0.2, 0.45))


@cache
def plane():
    return basins.continuation(Model(), i0=(-2, 0), g=(0, 0.6))


def phase_diagram(**axes):
    return sweeps.run({"model": axes, "start": {"attractor": ["low", "high"]}, "solver": {"method": "adaptive"}})


def drawn(ax, colour, style):
    lines = [line for line in ax.lines if (line.get_color(), line.get_linestyle()) == (colour, style)]
    return np.vstack([line.get_xydata() for line in lines])


def names_in(ax):
    ax.figure.canvas.draw()
    return sorted({text.get_text() for text in ax.texts if text.get_visible()})


def test_stable_lines_are_solid_and_points_are_marked_and_named_in_a_column():
    ax = sweeps.plot(along_g())
    solid, dashed, cycle = drawn(ax, "black", "-"), drawn(ax, "black", "--"), drawn(ax, COLOURS["cycle"], "-")
    assert solid[solid[:, 1] > 0.5, 0].max() == dashed[dashed[:, 1] > 0.5, 0].min() == pytest.approx(HOPF, abs=1e-6)
    assert [cycle[:, 0].min(), cycle[:, 0].max()] == pytest.approx([HOPF, HOMOCLINIC], abs=1e-5)
    focus = dirac_fixed_points(g=HOPF)[2].imag / np.pi
    assert line_of(ax, "hopf").get_xydata()[0] == pytest.approx([HOPF, focus], abs=1e-6)
    assert keys_of(ax) == ["stable", "unstable", "stable cycle", "Hopf (H)", "homoclinic (HC)"]
    assert (names_in(ax), ax.get_xlabel(), ax.figure.get_figwidth()) == (["H", "HC"], "$g$", 3.4)
    assert_legible(ax)


def test_any_quantity_of_a_circuit_can_be_drawn():
    diagram = basins.continuation(circuit("ei", eta_i=-4), J_ei=(12, 18))
    ax = sweeps.plot(diagram, column())
    assert (ax.get_ylabel(), names_in(ax)) == ("$R$ of e", ["SNC", "subH"])
    periods = drawn(sweeps.plot(diagram, variable="period"), COLOURS["cycle"], "--")
    assert np.interp(14, *periods[periods[:, 0].argsort()].T) == pytest.approx(86.591932, abs=0.02)
    value, voltage = line_of(sweeps.plot(diagram, variable="V_i"), "hopf").get_xydata()[0]
    steady = basins.find_attractors(circuit("ei", eta_i=-4, J_ei=value - 0.01))["steady"]
    assert voltage == pytest.approx(steady.mean["V_i"], abs=1e-3)
    with pytest.raises(InputError, match="R_i"):
        sweeps.plot(diagram, variable="R_j")


def test_users_names_may_be_ours():
    population = basins.Population(gamma=1, current="ends + 15*stable")
    model = basins.Circuit({"e": population}, {"ends": -5}, {"stable": "R - stable"})
    ax = sweeps.plot(basins.continuation(model, ends=(-8, 0)), variable="stable")
    current, rate = drawn(ax, "black", "--").T
    assert current == pytest.approx((np.pi * rate) ** 2 - 15 * rate - (2 * np.pi * rate) ** -2.0)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("ends", "stable")


def test_a_plane_has_a_colour_and_a_name_for_each_kind_of_curve():
    ax = sweeps.plot(plane())
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_ylim()) == ("$I_0$", "$g$", (0, 0.6))
    assert line_of(ax, "bogdanov_takens").get_xydata()[0] == pytest.approx(list(BOGDANOV_TAKENS.values()))
    assert {"BT", "H", "HC", "SN"} <= set(names_in(ax))
    assert_legible(ax)
    with pytest.raises(InputError, match="Leave it out"):
        sweeps.plot(plane(), variable="V")


@pytest.mark.parametrize("order", [("i0", "g"), ("g", "i0")])
def test_curves_lie_over_a_map_whose_axes_are_in_either_order(order):
    values = {"i0": [-1.5, -1, -0.5], "g": [0.1, 0.2, 0.45]}
    ax = sweeps.plot(phase_diagram(**{name: values[name] for name in order}), column())
    ax.set(xlabel="mine", ylabel="mine too")
    limits, regions = ax.dataLim.bounds, keys_of(ax)
    assert sweeps.plot(plane(), ax) is ax
    assert line_of(ax, "bogdanov_takens").get_xydata()[0] == pytest.approx([BOGDANOV_TAKENS[name] for name in order])
    assert (ax.viewLim.bounds, ax.get_xlabel(), keys_of(ax)[: len(regions)]) == (limits, "mine", regions)
    assert_legible(ax)

    lines = sweeps.plot(along_g(), sweeps.plot(phase_diagram(**{name: values[name] for name in order}))).lines
    assert [line.get_xydata()[0, order.index("g")] for line in lines] == pytest.approx([HOPF, HOMOCLINIC], abs=1e-5)


def test_a_picture_of_the_users_own_is_matched_by_its_labels():
    ax = column()
    phase_diagram(i0=[-1.5, -0.5], g=[0.1, 0.2]).decision_time.isel(start=0).plot(ax=ax, x="g", y="i0")
    assert line_of(sweeps.plot(plane(), ax), "bogdanov_takens").get_xdata() == pytest.approx([BOGDANOV_TAKENS["g"]])


def test_a_map_over_other_axes_is_refused():
    with pytest.raises(InputError, match="the map in ax is over kappa and g"):
        sweeps.plot(plane(), sweeps.plot(phase_diagram(kappa=[1, 2], g=[0.1, 0.2])))


def test_the_papers_diagrams_reach_their_bifurcations():
    PANELS["fig2a"](ax := column(), None)
    assert np.sort(drawn(ax, "black", ":")[[0, -1], 0]) == pytest.approx([-5.743527, -3.136134], abs=1e-6)
    PANELS["fig3a"](ax := column(), None)
    cycle = drawn(ax, COLOURS["cycle"], "-")
    assert [cycle[:, 0].min(), cycle[:, 0].max()] == pytest.approx([HOPF, 0.36], abs=1e-6)
    assert keys_of(ax) == ["stable", "unstable", "cycle"]
