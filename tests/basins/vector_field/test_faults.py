import pytest

import basins
import sweeps


@pytest.mark.parametrize(
    ("slope", "words"),
    [("log(-R) - s", "the slope of s is NaN"), ("R + s/10", "s keeps growing"), ("1", "s keeps growing")],
)
def test_a_circuit_without_attractors_is_told_why(slope, words):
    tables = {"variables": {"bounded": "R - bounded", "s": slope}}
    population = {"gamma": 1, "current": "1 - s"}
    with pytest.warns(RuntimeWarning, match=f"no attractor was found.*{words}"):
        assert not basins.find_attractors(basins.Circuit({"e": basins.Population(**population)}, **tables), seeds=2)
    tables |= {"populations": {"e": population}, "start": {"attractor": "steady"}, "solver": {"seeds": 2}}
    with pytest.raises(basins.InputError, match=f"No attractor at all.*{words}"):
        sweeps.run(tables)
