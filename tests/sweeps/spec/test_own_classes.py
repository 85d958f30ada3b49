"""Users' own distributions, pulses and stimuli in specs."""

import gc
import json
import pickle
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import cloudpickle
import numpy as np
import pytest

import basins
import sweeps
from basins import InputError
from basins.distributions import Distribution
from basins.events import Current, Stimulus
from basins.fields import Fixed
from basins.pulses import Pulse
from basins.terms import Segment
from sweeps.spec.reader import read_spec


@pytest.fixture(autouse=True)
def _forget_the_classes():
    yield
    gc.collect()


def distribution_in(name, **keys):
    spec = read_spec({"reset": {"distribution": name, "epsilon": 1, **keys}})
    return spec.experiment.at({axis: values[0] for axis, values in spec.axes.items()}).events[0].distribution


def define_band(width):
    @dataclass(frozen=True)
    class Band(Distribution):
        m: float = 0.0
        weight: float = 1.0

        def _terms(self):
            return [Segment(1.0, self.m * self.weight, width)]

    return Band


def test_a_namesake_of_ours_works_in_python_but_specs_keep_ours():
    @dataclass(frozen=True)
    class Uniform(Distribution):
        v0: float
        half_width: float

        def _terms(self):
            return [Segment(1.0, -self.v0, self.half_width)]

    assert basins.project(Uniform(1, 1)) == basins.project(basins.Uniform(-1, 1))
    with pytest.warns(UserWarning, match="means basins.Uniform, not your class"):
        assert distribution_in("uniform", v0=1, half_width=1) == basins.Uniform(1, 1)


def test_a_class_that_is_defined_again_is_replaced():
    classes = [define_band(1), define_band(2)]
    assert type(distribution_in("band")) is classes[1]


def test_unpickling_a_class_does_not_replace_it():
    @dataclass(frozen=True)
    class Mirrored(basins.Uniform):
        def _terms(self):
            return [Segment(1.0, -self.v0, self.half_width)]

    pickle.loads(cloudpickle.dumps(Mirrored))
    assert type(distribution_in("mirrored", v0=1, half_width=1)) is Mirrored


def test_a_fields_name_does_not_decide_what_it_is():
    band = define_band(1)
    spec = read_spec({"reset": {"distribution": "band", "m": [0.1, 0.9, 1.9], "weight": [0.5, 1], "epsilon": 1}})
    assert {name: values.tolist() for name, values in spec.axes.items()} == {"m": [0.1, 0.9, 1.9], "weight": [0.5, 1]}
    assert spec.experiment.at({"m": 0.9, "weight": 0.5}).events[0].distribution == band(0.9, 0.5)


def test_a_class_gives_on_a_worker_the_labels_of_its_equal():
    band = define_band(1)
    reset = {"epsilon": [0.1, 0.3, 0.9]}
    own = sweeps.run({"reset": reset | {"distribution": band.__name__, "m": [0.5, 1.9]}}, "map.zarr", workers=1)
    ours = sweeps.run({"reset": reset | {"distribution": "uniform", "v0": [0.5, 1.9], "half_width": 1}})
    assert own.attractor.values.tolist() == ours.attractor.values.tolist()
    assert len(np.unique(ours.attractor)) == 2


@pytest.fixture
def burst():
    @dataclass(frozen=True)
    class Burst(Stimulus):
        count: int = 1
        gap: Fixed[float] = 1.0
        heights: Sequence[int] = field(default_factory=lambda: [1])
        side: Literal["left", "right"] = "left"
        smooth: bool = False
        V0: "float | None" = None

        def _current(self):
            return Current(self.count)

    return Burst


def test_fields_are_what_they_declare(burst):
    keys = {"count": {"start": 1, "stop": 1000, "num": 4, "log": True}, "heights": [1, 2], "side": "Right", "V0": 2}
    spec = read_spec({"stimulus": {"shape": "burst", "smooth": True, **keys}})
    assert (list(spec.axes), spec.axes["count"].tolist()) == (["count"], [1, 10, 100, 1000])
    assert spec.axes["count"].dtype.kind == "i"
    assert spec.experiment.at({"count": 10}).events == [burst(10, 1.0, [1, 2], "right", True, 2.0)]
    assert read_spec(json.loads(spec.to_json())).tables == spec.tables


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"count": [1, 1.5]}, "count must be a whole number, not 1.5"),
        ({"count": "3/2"}, "count must be a whole number, not 1.5"),
        ({"gap": [1, 2]}, "gap cannot be an axis"),
        ({"heights": [0.5]}, "heights must be a whole number"),
        ({"side": "up"}, "Choose from: left, right"),
    ],
)
def test_a_value_against_its_declaration_is_refused(burst, keys, words):
    with pytest.raises(InputError, match=words):
        read_spec({"stimulus": {"shape": "burst", **keys}})


def test_a_distributions_own_population_is_not_its_resets():
    @dataclass(frozen=True)
    class Crowd(Distribution):
        population: float

        def _terms(self):
            return [Segment(1.0, self.population, 1)]

    assert distribution_in("crowd", population=3) == Crowd(3)


@pytest.fixture
def narrow():
    @dataclass(frozen=True)
    class Narrow(Pulse):
        m: float = 0.5
        g: float = 0.7

        def _readout(self):
            return basins.RectifiedPoisson(self.m * self.g)._readout()

    return Narrow


def test_a_pulse_keeps_its_own_default_of_a_key_that_the_model_has_too(narrow):
    spec = read_spec({"model": {"pulse": "narrow", "m": [0.25, 1]}})
    assert spec.axes["m"].dtype.kind == "f"
    for each in (spec, read_spec(json.loads(spec.to_json()))):
        assert each.experiment.at({"m": 0.25}).model == basins.Model(g=0, pulse=narrow(0.25, 0.7))


def test_a_key_that_sets_two_fields_says_so(narrow):
    with pytest.warns(UserWarning, match="g sets Model.g and Narrow.g alike"):
        read_spec({"model": {"pulse": "narrow", "g": 0.1}})
    band = define_band(1)
    components = [{"distribution": band.__name__, "weight": 1}]
    with pytest.warns(UserWarning, match="weight sets Band.weight and the table's own weight alike"):
        read_spec({"reset": {"distribution": "mixture", "components": components, "epsilon": 1}})


def test_a_cost_takes_a_users_number_whatever_its_name():
    @dataclass(frozen=True)
    class Shaped(Distribution):
        shape: float

        def _terms(self):
            return [Segment(1.0, self.shape, 1)]

    result = sweeps.run({"reset": {"distribution": "shaped", "shape": 2, "epsilon": [0, 0.4]}})
    assert sweeps.weakest(result, "shape*epsilon", "epsilon").cost == pytest.approx(2 * 0.1839857, abs=1e-5)


def test_a_plot_gives_a_users_field_no_symbol_of_ours():
    @dataclass(frozen=True)
    class Mirrored(Distribution):
        v0: float

        def _terms(self):
            return [Segment(0.5, self.v0, 1), Segment(0.5, -self.v0, 1)]

    @dataclass(frozen=True)
    class Kick(Stimulus):
        kappa: float
        phase: float

        def _current(self):
            return Current(self.kappa, turn=self.phase)

    ax = sweeps.plot(sweeps.run({"reset": {"distribution": "mirrored", "v0": [0, 1], "epsilon": [0, 0.1]}}))
    assert (ax.get_xlabel(), r"\varepsilon" in ax.get_ylabel()) == ("v0", True)
    ax = sweeps.plot(sweeps.run({"stimulus": {"shape": "kick", "kappa": [0, 1], "phase": [0, 2, 4, 6]}}))
    assert ax.get_xlabel() == "kappa"
    assert not any("pi" in tick.get_text() for tick in ax.get_yticklabels())
