import numpy as np
import pytest
from scipy import stats

import basins
from basins import Model, Reset, Uniform, simulate, simulate_network
from basins.kernels import spiking
from basins.messages.polling import polling
from basins.spiking import draws, network, schedule


def errors(model, start, events=(), end=20, theory_start=None, **options):
    """The rms errors of R and V, in bins of 0.1."""
    theory = simulate(model, theory_start or start, (np.arange(200 * end) + 0.5) / 200, events).coarsen(time=20).mean()
    run = simulate_network(model, start, np.linspace(0, end, 10 * end + 1), events, progress=False, **options)
    assert np.isnan([run.R[0], run.V[0]]).all()
    return [np.sqrt(np.mean((run[name].values[1:] - theory[name].values) ** 2)) for name in "RV"]


@pytest.mark.parametrize("noise_share", [0, 1])
def test_the_network_approaches_the_theory(noise_share):
    options = {"noise_share": noise_share, "dt": 0.005}
    small, large = (errors(Model(), Uniform(0.25, 1), neurons=n, **options)[0] for n in (2000, 100_000))
    assert large < min(0.025, small / 3)


@pytest.mark.parametrize(
    ("model", "events"),
    [
        (Model(g=0.35), [Reset(basins.Delta(0.5), 0.3, 1.23456), basins.Step(1, 2, 0.5)]),
        (Model(pulse=basins.RectifiedPoisson(0.7), tau_s=0.5), [basins.Sine(1, 0.4, 3)]),
        (Model(pulse=basins.AriaratnamStrogatz(2), kappa=-2, i0=2), [basins.Waveform([1, 2, 4], [0, 2, -1])]),
        (
            Model(pulse=basins.AsymmetricPoisson(0.6, 0.7, 0.4, 2.8)),
            [Reset(Uniform(1, 1), 0.5), Reset(Uniform(0, 1), 0.5, 2)],
        ),
        (Model(kappa=-5, tau_s=1, i0=4), [Reset(basins.Fourier([0.3j, 0.1]), 0.5, 1)]),
        (
            Model(),
            [
                Reset(Uniform(1, 1), 0.1, 0.2, repeats=5, period=0.7),
                basins.Sine(1, 0.9, 1.3, 0.1, repeats=6, period=0.5),
                basins.Step(-20, 0.002, repeats=300, period=0.013),
                basins.Waveform([1, 2, 4], [0, 2, -1], amplitude=2, stretch=0.3, onset=0.4, repeats=4, period=0.6),
            ],
        ),
    ],
)
def test_every_pulse_synapse_and_event(model, events):
    rate, voltage = errors(
        model, basins.KatoJones(0.3 + 0.3j, 0.8 - 0.3j), events, 5, neurons=50_001, noise_share=0.5, dt=5e-3
    )
    assert rate < 0.025
    assert voltage < 0.08  # V carries π times the noise of R


def test_a_gaussian_histogram_matches_a_network_started_from_gaussian_voltages():
    voltages = stats.norm(1, 0.7).ppf((np.arange(4000) + 0.5) / 4000)
    start = basins.Mixture([(1 / len(voltages), basins.Delta(v)) for v in voltages])
    histogram = basins.Histogram.from_scipy(stats.norm(1, 0.7), bins=200)
    assert errors(Model(), start, end=8, theory_start=histogram, dt=0.005)[0] < 0.025


def test_the_scheme_is_of_second_order():
    model = Model(gamma=0, i0=0.5, pulse=basins.RectifiedPoisson(0.3), tau_s=0.3)
    exact = simulate(model, basins.Delta(-1), np.linspace(0, 0.8, 4001)).V.integrate("time") / 0.8
    found = [simulate_network(model, basins.Delta(-1), [0, 0.8], neurons=1, dt=dt).V[1] for dt in (0.02, 0.01)]
    assert float((found[0] - exact) / (found[1] - exact)) == pytest.approx(4, abs=0.3)


def test_the_seed_fixes_the_run():
    first, again, other = (simulate_network(Model(), Uniform(1, 1), [0, 1, 2], neurons=99, seed=s) for s in (7, 7, 8))
    assert first.identical(again)
    assert not first.identical(other)


PROTOCOL = [Reset(Uniform(2, 1), 0.3, 0.7003, repeats=3, period=1.1), basins.Sine(1, 0.4, 2.5, 0.2345)]


def raster(times, size=300):
    model = Model(g=0.2, tau_s=0.1)
    return simulate_network(model, Uniform(1, 1), times, PROTOCOL, neurons=size, spikes=size, seed=1, dt=0.01)


@pytest.mark.parametrize("times", [np.linspace(0, 4, 701), np.linspace(0, 1.805, 8), [0, 0.7003, 2.7]])
def test_the_output_times_change_no_spike(times):
    whole, run = raster([0, 4]), raster(times)
    expected = whole.isel(spike=whole.spike_time <= times[-1])
    assert run.sizes["spike"] > 100
    assert run.spike_time.equals(expected.spike_time)
    assert run.spike_neuron.equals(expected.spike_neuron)
    assert run.R.values[1:] * np.diff(times) * 300 == pytest.approx(np.histogram(run.spike_time, times)[0])


def test_the_voltage_is_right_between_steps():
    times = np.linspace(0, 1, 38)
    run = simulate_network(Model(gamma=0, i0=0, kappa=0), basins.Delta(-2), times, neurons=1, dt=0.1)
    assert run.V.values[1:] == pytest.approx(-np.diff(np.log(1 + 2 * times)) / np.diff(times))


def test_a_sine_faster_than_the_step_does_not_pass_for_a_slow_one():
    runs = [
        simulate_network(Model(), basins.Cauchy(-1, 0.1), [0, 5], events, neurons=1000, noise_share=0)
        for events in ([], [basins.Sine(3, 2000.05, 10)])
    ]
    assert runs[1].R[1].item() == pytest.approx(runs[0].R[1].item(), rel=0.05)


def test_breaking_off_within_a_step_changes_nothing(monkeypatch):
    expected = raster([0, 1], 20_000)
    monkeypatch.setattr(network, "_WORK_PER_CALL", 1)
    monkeypatch.setattr(schedule, "_PLANNED_AT_ONCE", 7)
    assert raster([0, 1], 20_000).identical(expected)


def test_the_start_a_reset_and_a_single_step_can_each_be_cancelled_midway(monkeypatch):
    monkeypatch.setattr(draws, "BLOCK", 2**13)
    monkeypatch.setattr(network, "_WORK_PER_CALL", 1)

    def polls(end, events=()):
        calls = []
        with polling(lambda: calls.append(None)):
            simulate_network(Model(), Uniform(0, 1), [end], events, neurons=20 * 2**13)
        return len(calls)

    start = polls(0)
    assert start >= 20
    assert polls(1e-3) - start >= 20
    assert polls(0, [Reset(Uniform(0, 1), 0.5)]) - start >= 40


def test_fixed_inputs_lack_the_rate_that_the_manual_says():
    run = simulate_network(Model(i0=1, kappa=0), basins.Cauchy(0, 1), [0, 400], neurons=1000, noise_share=0, dt=0.005)
    missing = np.sqrt(1 + 0.25j).real / np.pi - run.R[1].item()
    assert missing == pytest.approx(0.26 * np.sqrt(0.25 / 1000), rel=0.1)


def test_the_progress_bar_does_not_count_the_compilation(monkeypatch, capsys):
    durations = []
    advance = spiking.advance

    def slow_at_first(*arguments):
        durations.append(10 if durations else 3600)
        advance(*arguments)

    monkeypatch.setattr(spiking, "advance", slow_at_first)
    monkeypatch.setattr("tqdm.std.time", lambda: sum(durations))
    simulate_network(Model(), Uniform(0, 1), [0, 1, 2, 3, 4], neurons=10)
    assert "00:10 spent, 00:30 left" in capsys.readouterr().err  # a quarter of the run


@pytest.mark.parametrize("size", [10, 32, 40, 50])
def test_a_step_draws_as_much_noise_on_any_processor(size, monkeypatch):
    drawn = []
    advance = spiking.advance

    def counting(network, *arguments):
        status = network.status[0]
        counter, step = int(status["counter"]), int(status["step"])
        advance(network, *arguments)
        numbers = (int(status["counter"]) - counter) * pow(0x9E3779B97F4A7C15, -1, 2**64) % 2**64  # SplitMix's stride
        drawn.append((numbers, int(status["step"]) - step))

    monkeypatch.setattr(spiking, "advance", counting)
    simulate_network(Model(), Uniform(0, 1), [0, 0.1], neurons=size, noise_share=1, progress=False)
    numbers, steps = np.sum(drawn, axis=0)
    assert numbers / steps == 32 * np.ceil(size / 32)
