"""Long work says so at its start, and can be cancelled."""

import itertools

import numpy as np
import pytest

import basins
from basins import Model, Reset, Solver, Step, Uniform
from basins.kernels import driver
from basins.messages.polling import polling
from sweeps.compute.runner import prepare


class Cancelled(Exception):
    pass


def cancel_after(polls):
    count = itertools.count()

    def poll():
        if next(count) >= polls:
            raise Cancelled

    return polling(poll)


@pytest.mark.parametrize(
    "call",
    [
        lambda: basins.classify(Model(), Uniform(0, 1), [Step(1, 1e12)]),
        lambda: basins.classify(Model(), Uniform(0, 1), solver=Solver(dt=1e-9)),
        lambda: basins.classify(Model(), Uniform(0, 1), [basins.Sine(1, 1e9, 10)], solver=Solver("adaptive")),
        lambda: basins.simulate(Model(), Uniform(0, 1), [1e12]),
        lambda: basins.simulate_network(Model(), Uniform(0, 1), [1e6]),
    ],
)
def test_a_run_of_hours_says_so_at_its_start(call, capsys):
    basins.classify(Model(), Uniform(0, 1))
    assert capsys.readouterr().err == ""
    with pytest.raises(Cancelled), cancel_after(10):
        call()
    assert "This run will take" in capsys.readouterr().err


@pytest.mark.parametrize("spec", [{"stimulus": {"amplitude": 1, "duration": [1, 1e12]}}, {"solver": {"dt": 1e-9}}])
def test_a_map_with_a_cell_of_hours_says_so_at_its_start(spec, capsys):
    prepare("fig3b", None)
    assert capsys.readouterr().err == ""
    prepare(spec, None)
    assert "The longest cell will take" in capsys.readouterr().err


def test_the_search_of_a_stiff_model_can_be_cancelled():
    with pytest.raises(Cancelled), cancel_after(20):
        basins.classify(Model(tau_s=1e-9), Uniform(0, 1))


def test_the_kernel_returns_within_a_step_that_is_long(monkeypatch):
    bins = basins.Histogram(np.linspace(0, 1, 10_001), np.ones(10_000))
    stages, drive = [], driver.drive

    def watched(system, *others):
        done = drive(system, *others)
        stages.append(system.status[0]["stage"])
        return done

    monkeypatch.setattr(driver, "drive", watched)
    basins.simulate(Model(), bins, [0], [Reset(bins, 0.5)] * 7)
    assert 0 < stages[0] < 6
