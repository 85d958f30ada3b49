"""No rounding, sampling or order of discovery decides a name or a rank."""

import numpy as np
import pytest

from basins import Circuit, Population, find_attractors
from basins.arguments.per_cell import per_cell
from basins.attractors.global_search.cache import attractors_of
from basins.vector_field.lowering import lower
from tests.circuits import drive

SIDES = [
    ("mean(R_a) > mean(R_b)", "mean(R_b) > mean(R_a)"),
    ("mean(R_a - R_b) > 0", "mean(R_a - R_b) < 0"),
    ("not max(R_a)/max(R_b) <= 1", "min(V_b - V_a) > 0"),
]


@pytest.mark.parametrize(("left", "right"), SIDES)
def test_a_symmetric_state_is_neither_left_nor_right(left, right):
    eta = np.linspace(-5.2, -3, 23)
    populations = {own: Population(1, current=f"eta + 15*R_{own} - 5*R_{other}") for own, other in ("ab", "ba")}
    names = {"left": left, "right": right, "even": "mean(R_a) == mean(R_b)"}
    rivals = Circuit(populations, parameters={"eta": per_cell(eta)}, attractors=names)
    attractors = attractors_of(lower(rivals, len(eta))).attractors
    ratio = attractors.mean[:, 0] / attractors.mean[:, 2]
    assert attractors.name.tolist() == np.select([ratio > 2, ratio < 0.5], ["left", "right"], "even").tolist()
    assert len(ratio) == 3 * len(eta)


def ring(coupling, **names):
    populations = {
        own: Population(0.05, current=f"1 - 20*s_{own} + {coupling}*(s_{second} + s_{third})")
        for own, second, third in ("abc", "bca", "cab")
    }
    return Circuit(populations, variables={f"s_{own}": f"R_{own} - s_{own}" for own in "abc"}, attractors=names)


@pytest.mark.parametrize("coupling", [1, 1.5, 1.6, 1.7, 2.5])
def test_each_splay_state_keeps_its_name(coupling):
    found = find_attractors(ring(coupling), seeds=32)

    def firing_order(cycle):
        starts = [cycle.at(phase) for phase in np.linspace(0, 2 * np.pi, 12, endpoint=False)]
        peaks = {own: np.argmax([start[f"s_{own}"] for start in starts]) for own in "abc"}
        return "".join(sorted(peaks, key=lambda own: (peaks[own] - peaks["a"]) % len(starts)))

    assert {name: firing_order(cycle) for name, cycle in found.items()} == {"cycle": "abc", "cycle_2": "acb"}


def test_the_populations_of_a_splay_state_are_equal_in_every_feature():
    features = ["mean(R_#)", "max(R_#)", "min(V_#)", "mean(abs(V_#))", "min(abs(V_#))"]
    equal = " and ".join(f"{each.replace('#', 'a')} == {each.replace('#', own)}" for each in features for own in "bc")
    found = find_attractors(ring(1.5, wrong="mean(R_a) > 1.001*mean(R_b)", splay=equal), seeds=32)
    assert list(found) == ["splay", "splay_2"]


def test_sampling_does_not_tell_two_like_chaotic_populations_apart():
    populations = {own: Population(1, current=f"-2.5 + 10.5*R_{own} + 3*s") for own in "ab"}
    differ = " or ".join(f"not {each}(R_a) == {each}(R_b)" for each in ("mean", "min", "max"))
    names = {"uneven": differ, "even": "mean(R_a) > 0.52 and mean(R_b) < 0.55"}
    assert list(find_attractors(Circuit(populations, variables=drive(np.pi), attractors=names), seeds=8)) == ["even"]


@pytest.mark.parametrize("omega", [1.3, 1.5])
def test_tori_with_the_same_means_are_ranked_by_their_covariances(omega):
    """(u, v) locks to (c, s) or to its opposite, and (p, q) turns at a rate of its own."""
    variables = drive(1) | drive("(1 - (v*c - u*s)*(u*c + v*s))", "u", "v") | drive(f"{omega}*2^0.1", "p", "q")
    found = find_attractors(Circuit({"e": Population(1)}, variables=variables), seeds=24)
    signs = {name: round((at := each.at())["u"] * at["c"] + at["v"] * at["s"]) for name, each in found.items()}
    assert signs == {"torus": -1, "torus_2": 1}
