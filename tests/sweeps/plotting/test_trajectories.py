import numpy as np
import pytest

import basins
import sweeps
from basins import Model, Reset, Sine, Step, Uniform
from sweeps.plotting.palette import COLOURS
from tests.circuits import RUNS, circuit
from tests.sweeps.plotting.looking import assert_legible, colour_at, column, keys_of, line_of
from tests.tables import uniform_map


def test_a_replay_is_drawn_with_its_attractors_and_saddle():
    run = sweeps.trajectory(sweeps.run({"model": {"g": 0.35}} | uniform_map()), v0=2, epsilon=0.3)
    axes = sweeps.plot_trajectory(run)
    plane = axes["plane"]
    np.testing.assert_array_equal(np.interp(run.time, *axes["V"].lines[0].get_data()), run.V)
    assert keys_of(plane) == ["reset", "start", "low", "cycle", "saddle", "unstable focus"]
    assert [line_of(plane, name).get_color() for name in ("low", "cycle")] == [COLOURS["low"], COLOURS["cycle"]]
    voltage, rate = line_of(plane, "saddle").get_xydata()[0]
    slopes = 0.25 / np.pi + 2 * rate * voltage - 0.35 * rate, voltage**2 - (np.pi * rate) ** 2 - 1 + 7.5 * rate
    assert slopes == pytest.approx([0, 0], abs=1e-9)


def test_the_stimulus_is_drawn_and_no_marker_hides_the_start():
    low = basins.find_attractors(Model())["low"]
    events = [Step(0.1, 1, onset=1, repeats=2, period=3), Sine(0.05, 0.5, 4)]
    run = basins.simulate(Model(), low.at(), np.linspace(0, 8, 81), events)
    axes = sweeps.plot_trajectory(run, Model(), events=events)
    drawn = np.interp([0.5, 1.5, 2.5, 4.5, 4.999, 5.001], *axes["stimulus"].lines[0].get_data())
    assert drawn == pytest.approx([0.05, 0.05, 0.05, 0.1, 0.1, 0], abs=1e-5)
    assert colour_at(axes["plane"], low.V, low.R) == "#000000"


def test_bursts_are_smooth_and_true_between_the_runs_times_and_a_reset_stays_a_jump():
    model, start, events = Model(gamma=0.05, i0=1, kappa=0), basins.Cauchy(0, 0.1), [Reset(basins.Cauchy(3, 1), 0.5, 5)]
    coarse = basins.simulate(model, start, np.linspace(0, 6, 61), events)
    times, rates = sweeps.plot_trajectory(coarse)["R"].lines[0].get_data()
    fine = basins.simulate(model, start, np.linspace(0, 4.5, 2000), events)
    assert np.abs(np.interp(fine.time, coarse.time, coarse.R) - fine.R).max() > 0.05 * fine.R.max()
    assert np.abs(np.interp(fine.time, times, rates) - fine.R).max() < 0.002 * fine.R.max()
    assert not np.any((times > 4.91) & (times < 4.99))


def test_a_circuit_has_a_line_for_each_population_and_a_plane_of_rates():
    model, (start, events) = circuit("ei"), RUNS["ei"]
    run = basins.simulate(model, start, np.linspace(0, 100, 201), events)
    axes = sweeps.plot_trajectory(run, model, events=events)
    assert keys_of(axes["plane"]) == ["reset of i", "e", "i", "start", "cycle", "steady"]
    np.testing.assert_array_equal(np.interp(run.time, *line_of(axes["R"], "i").get_data()), run.R.sel(population="i"))
    assert line_of(axes["plane"], "steady").get_xdata() == pytest.approx([0.01167404912])
    alone = sweeps.plot_trajectory(run.sel(population="e"), model)["plane"]
    assert (alone.get_xlabel(), *line_of(alone, "steady").get_ydata()) == ("$V$", pytest.approx(0.01167404912))
    with pytest.raises(ValueError, match="other populations"):
        sweeps.plot_trajectory(run, Model())


def test_a_networks_spikes_are_a_raster():
    run = basins.simulate_network(Model(i0=2), Uniform(0, 1), np.linspace(0, 3, 31), neurons=50, spikes=10, dt=0.01)
    marks = sweeps.plot_trajectory(run)["spikes"].lines[0]
    assert run.sizes["spike"] > 10
    np.testing.assert_array_equal(marks.get_data(), [run.spike_time, run.spike_neuron])


def test_a_model_without_noise_has_no_attractors_to_draw():
    model = Model(gamma=0)
    run = basins.simulate(model, Uniform(0, 1), np.linspace(0, 1, 11))
    assert keys_of(sweeps.plot_trajectory(run)["plane"]) == ["start"]
    with pytest.raises(ValueError, match="gamma must be above 0"):
        sweeps.plot_trajectory(run, model)


def test_the_labels_of_a_short_logarithmic_axis_do_not_overlap():
    populations = {name: basins.Population(gamma=1, current=-1) for name in "ab"}
    run = basins.simulate(basins.Circuit(populations), dict.fromkeys("ab", Uniform(0, 1)), np.linspace(0, 1, 9))
    run["R"].values[:] = np.geomspace(0.0012, 0.07, 9)[:, None]
    run["R"].values[0] = run["R"].values[1]
    plane = sweeps.plot_trajectory(run)["plane"]
    plane.figure.canvas.draw()
    boxes = [label.get_window_extent() for label in plane.get_xticklabels(which="both") if label.get_text()]
    assert plane.get_xscale() == "log"
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(boxes)


def test_an_edge_state_lies_in_the_plane_which_can_be_drawn_alone_in_a_column():
    model = circuit("ei", eta_i=-4, J_ei=14)
    start = basins.find_attractors(model)["steady"].at()
    edge = basins.edge_state(model, start, [], [Step(1, 20, population="e")])
    run = basins.simulate(model, start, np.linspace(0, 300, 301), edge.events)
    ax = column()
    assert sweeps.plot_trajectory(run.sel(population="e"), model, edge=edge, ax=ax) == {"plane": ax}
    assert line_of(ax, "edge state").get_ydata().min() == pytest.approx(0.00365709, rel=1e-4)
    assert keys_of(ax) == ["start", "cycle", "steady", "edge state"]
    assert_legible(ax)
    assert "stimulus" in sweeps.plot_trajectory(run, events=edge.events, edge=edge)
    with pytest.raises(ValueError, match="other populations"):
        sweeps.plot_trajectory(basins.simulate(Model(), Uniform(0, 1), [0, 1]), edge=edge)
