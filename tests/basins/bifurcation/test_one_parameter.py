import numpy as np
import pytest

from basins import Circuit, InputError, Model, Population, RectifiedPoisson, bifurcations, branches, continuation
from tests import bifurcation_oracle, oracles
from tests.basins.bifurcation.test_normal_forms import CIRCLE, TWISTED, spiral


def driven_by(slopes, **parameters):
    variables = {name: {"slope": slope, "start": 0.7} for name, slope in slopes.items()}
    return Circuit({"e": Population(gamma=1, current=1)}, parameters or {"mu": 0.6}, variables)


def ei(J, **variables):
    excitatory = Population(gamma=0.05, tau=14, current="0.5 - 70*R_i")
    inhibitory = Population(gamma=0.5, tau=14, current="-4 + 14*J*R_e - 7*R_i")
    return Circuit({"e": excitatory, "i": inhibitory}, {"J": J}, variables)


def forced(A, w):
    drive = {name: {"slope": slope, "start": 0.7} for name, slope in spiral("a", "b", "1 - a^2 - b^2", "w").items()}
    population = Population(gamma=0.3, current="4 - 21*s + A*b")
    return Circuit({"i": population}, {"A": A, "w": w}, {"s": "(R - s)/0.5"} | drive)


def of_kind(kind, diagram):
    return [curve for curve in diagram.curves if curve.attrs["kind"] == kind]


@pytest.mark.parametrize(("own", "start", "ends"), [(-5, 0, (-8, 0)), (30, 2, (-100, 100)), (0, -1, (-5.74, -5.73))])
def test_a_slow_variable_hides_no_fold(own, start, ends):
    population, slow = Population(gamma=1, current="eta + 15*R - a"), {"slope": "(0.01*R - a)/1000", "start": start}
    found = bifurcations(Circuit({"e": population}, {"eta": own}, {"a": slow}), eta=ends)
    expected = [("fold", -5.735991, True), ("hopf", -5.735988, False), ("fold", -3.134508, False)]
    assert [(point.kind, point.value, point.between_unstable) for point in found if point.kind != "homoclinic"] == [
        (kind, pytest.approx(value, abs=5e-7), between) for kind, value, between in expected if value < ends[1]
    ]


@pytest.mark.parametrize(("own", "start", "ends"), [(20, 0, (0, 200)), (1, 5, (12.5, 12.7))])
def test_a_slow_variable_hides_no_fold_of_cycles(own, start, ends):
    fold, *_ = bifurcations(ei(own, a={"slope": "(14*R_e - a)/14000", "start": start}), J=ends)
    assert (fold.kind, fold.value) == ("cycle_fold", pytest.approx(12.597385, abs=5e-7))


@pytest.mark.parametrize(("own", "start", "ends"), [(1, 0, (0.5, 4)), (7, 3, (1.999, 2.001))])
def test_a_singular_start_hides_no_hopf_point(own, start, ends):
    slopes = {"X": "1 + Y*X^2 - B*X - X", "Y": "B*X - Y*X^2"}
    variables = {name: {"slope": slope, "start": start} for name, slope in slopes.items()}
    diagram = continuation(
        Circuit({"e": Population(gamma=1, current="-5 + 15*R + 0.1*X")}, {"B": own}, variables), B=ends
    )
    assert [(point.kind, point.value, point.subcritical) for point in diagram.points] == [
        ("hopf", pytest.approx(2, abs=1e-9), False)
    ]
    assert len(of_kind("fixed_point", diagram)) == len(of_kind("cycle", diagram)) == 3  # one for each rate


def test_the_unstable_cycle_of_the_reference():
    diagram = continuation(ei(14), J=(10, 20))
    (cycles,) = of_kind("cycle", diagram)
    unstable = cycles.sel(population="e").isel(point=(cycles.J == 14) & ~cycles.stable)
    assert unstable.period.item() == pytest.approx(86.591932, abs=1e-6)
    assert unstable.R_min.item() == pytest.approx(0.00365709, abs=1e-8)
    fold, hopf = diagram.points
    assert (fold.subcritical, hopf.subcritical, cycles.attrs["ends"]) == (None, True, ["hopf", "edge"])
    assert (cycles.J[0], cycles.R_max[0].values.tolist(), cycles.J[-1]) == (hopf.value, hopf.state["R"], 20)
    assert cycles.J[int(cycles.stable.argmax("point"))] == fold.values["J"] == cycles.J.min()


def test_fixed_points_lie_on_the_quartic_with_their_stability():
    (curve,) = continuation(Model(), i0=(-2, 0)).curves
    assert set(curve.variables) == {"i0", "R", "V", "stable"} and curve.i0[[0, -1]].values.tolist() == [-2, 0]
    x, v = np.pi * curve.R.values, curve.V.values
    np.testing.assert_allclose([v, curve.i0], [-0.125 / x, x**2 - v**2 - 7.5 / np.pi * x], atol=1e-10)
    slope = 2 * x + 2 * v**2 / x - 7.5 / np.pi
    assert np.array_equal(curve.stable, slope > -1e-8)


def test_cycles_have_their_exact_radius_on_both_sides_of_a_fold():
    (cycles,) = of_kind(
        "cycle", continuation(driven_by(spiral("a", "b", "mu + a^2 + b^2 - (a^2 + b^2)^2", 2)), mu=(-1, 1))
    )
    squared = cycles.a_max**2
    np.testing.assert_allclose(cycles.mu, squared**2 - squared, atol=1e-6)
    np.testing.assert_allclose(cycles.period, np.pi, rtol=1e-9)
    assert np.array_equal(cycles.stable, squared > 0.5 - 1e-6)


def test_an_unstable_cycle_is_followed_onto_its_double_and_back():
    bubble = {name: slope.replace("mu", "(0.04 - mu^2)") for name, slope in TWISTED.items()}
    born = spiral("a", "b", "min(mu + 2, 1) - a^2 - b^2", 1)
    diagram = continuation(driven_by(born | bubble | {"repelling": "repelling"}), mu=(-2.5, 0.5))
    (doubled,) = (curve for curve in diagram.curves if curve.attrs["ends"] == ["period_doubling"] * 2)
    assert sorted(doubled.mu[[0, -1]]) == pytest.approx([-0.2, 0.2], abs=1e-6) and not doubled.stable.any()
    np.testing.assert_allclose(doubled.period, 4 * np.pi, rtol=1e-8)
    doublings = [point for point in diagram.points if point.kind == "period_doubling" and point.value > -1]
    assert [point.between_unstable for point in doublings] == [True, True]


def test_a_doubled_cycle_leads_to_the_unstable_one_that_it_doubles():
    diagram = continuation(forced(A=0.5, w=4.5), A=(0.05, 4))
    assert [point.kind for point in diagram.points] == ["cycle_fold", "period_doubling"]
    expected = bifurcation_oracle.forced_doubling(4.5, [-1.3, 0.55, 0.18, 3.6])
    assert diagram.points[1].value == pytest.approx(expected, abs=1e-6)
    doubled, single = of_kind("cycle", diagram)
    np.testing.assert_allclose(single.period, doubled.period[0] / 2)
    assert single.attrs["ends"] == ["edge", "edge"] and not single.stable.any()


def test_a_closed_curve_is_followed_once():
    diagram = continuation(driven_by({"a": "0.25 - mu^2 - a^2"}), mu=(-1, 1))
    (curve,) = diagram.curves
    assert curve.attrs["ends"] == ["closed", "closed"] and curve.isel(point=0).equals(curve.isel(point=-1))
    turned = np.unwrap(np.arctan2(curve.a, curve.mu))
    assert abs(turned[-1] - turned[0]) == pytest.approx(2 * np.pi)
    assert [point.value for point in diagram.points] == pytest.approx([-0.5, 0.5], abs=1e-10)
    assert branches(driven_by({"a": "0.25 - mu^2 - a^2"}), mu=[-1, -0.3, 0, 0.4]).sizes["branch"] == 2


def test_a_curve_that_ends_unexplained_is_reported():
    with pytest.warns(RuntimeWarning, match='"fixed_point" curve could not be followed beyond mu = 0.25'):
        diagram = continuation(driven_by({"a": "mu - 0.25 - a - sqrt(a)^3"}), mu=(0, 1))
    assert "lost" in diagram.curves[0].attrs["ends"]


def test_a_curve_passes_a_kink():
    diagram = continuation(driven_by({"a": "mu - a - 3*max(a, 0)"}), mu=(-1, 1))
    (curve,) = diagram.curves
    assert curve.attrs["ends"] == ["edge", "edge"] and not diagram.points
    np.testing.assert_allclose(curve.a, np.minimum(curve.mu, curve.mu / 4), atol=1e-9)


def test_a_curve_may_run_to_infinity():
    curves = continuation(driven_by({"a": "1 - mu*a"}), mu=(-1, 1)).curves
    assert [sorted(curve.attrs["ends"]) for curve in curves] == [["edge", "unbounded"]] * 2


def test_a_pulse_parameter_has_the_folds_of_the_pulse_itself():
    (fold,) = bifurcations(Model(pulse=RectifiedPoisson(0.7)), r=(0.55, 0.999))
    in_i0 = bifurcations(Model(pulse=RectifiedPoisson(fold.value)), i0=(-2, 0))
    assert min(abs(point.value + 1) for point in in_i0) < 1e-9


def test_a_users_names_win():
    circuit = driven_by({"stable": "a_max - stable"} | CIRCLE, a_max=0.6)
    diagram = continuation(circuit, a_max=(0, 0.7))
    (cycles,), (steady,) = of_kind("cycle", diagram), of_kind("fixed_point", diagram)
    np.testing.assert_allclose(cycles.stable_max, cycles.a_max, atol=1e-8)
    np.testing.assert_allclose(cycles.a_max_, 1, atol=1e-6)
    np.testing.assert_allclose(steady.stable, steady.a_max, atol=1e-8)
    assert cycles[diagram.key("stable")].all() and not steady.stable_.any()
    found = branches(circuit, a_max=[0.25, 0.5])
    assert found.stable.dtype == bool and found.stable_.values.ravel() == pytest.approx([0.25, 0.5])
    (curve,) = continuation(driven_by({"a": "point - a"}, point=0), point=(0, 1)).curves
    np.testing.assert_allclose(curve.a, curve["point"], atol=1e-12)


def test_branches_have_the_variables_and_the_eigenvalues(tmp_path):
    found = branches(Model(g=0.2), tau_s=[0, 0.5])
    v, x = np.transpose([(z.real, z.imag) for z in oracles.dirac_fixed_points(g=0.2)])
    jacobians = [[[2 * b - 0.2, 2 * a, 0], [-2 * a, 2 * b, 7.5 / np.pi], [2, 0, -2]] for a, b in zip(x, v, strict=True)]
    ours = (found.eigenvalues_real + 1j * found.eigenvalues_imag).sel(tau_s=0.5)
    np.testing.assert_allclose(np.sort_complex(ours), np.sort_complex(np.linalg.eigvals(jacobians)), atol=1e-7)
    np.testing.assert_allclose(found.S.sel(tau_s=0.5), x, rtol=1e-8)
    assert found.eigenvalues_real.sel(tau_s=0).notnull().sum("eigenvalue").values.tolist() == [2, 2, 2]
    found.to_netcdf(tmp_path / "branches.nc")


def test_branches_meet_at_a_branch_point():
    found = branches(driven_by({"a": "mu*a - a^3"}), mu=[-1, 0.01, 1])
    assert np.sort(np.nan_to_num(found.a.values)).ravel() == pytest.approx([0, 0, 0, -0.1, 0, 0.1, -1, 0, 1], abs=1e-9)
    assert np.array_equal(np.sign(found.a[1].round(9)), np.sign(found.a[2].round(9)))


def test_it_can_be_cancelled(monkeypatch):
    class Watch:
        calls = 0

        def __enter__(self):
            return self

        def __exit__(self, *_):
            pass

        def update(self):
            self.calls += 1
            if self.calls > 500:
                raise KeyboardInterrupt

    monkeypatch.setattr("basins.dynamics.long_runs.stopwatch", lambda name: Watch())
    with pytest.raises(KeyboardInterrupt):
        continuation(Model(), i0=(-2, 0), g=(0, 0.6))


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({}, "one or two parameters"),
        ({"i0": (-1, 0), "g": (0, 1), "kappa": (0, 1)}, "one or two parameters"),
        ({"i0": (-1, 0), "g": 0.3}, "g must be"),
        ({"i0": (-1, 0), "gamma": (0, 1)}, "gamma must be above 0"),
    ],
)
def test_bad_ranges_say_what_to_do(ranges, message):
    with pytest.raises(InputError, match=message):
        continuation(Model(), **ranges)
