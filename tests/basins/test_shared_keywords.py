"""`population` on every event, and users' classes that have a meaning of their own for that name."""

import dataclasses
import inspect
import pickle
from dataclasses import dataclass

import cloudpickle
import pytest

from basins import Delta, InputError, Reset, Sine, Step, Waveform
from basins.events import Current, Stimulus, population_of


class _Flat(Stimulus):
    def _current(self):
        return Current()


@dataclass(frozen=True)
class _Ramp(_Flat):
    slope: float


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [(Reset, (Delta(0), 1)), (Step, (1, 2)), (Sine, (1, 2, 3)), (Waveform, ([0, 1], [1, 1])), (_Ramp, (1,))],
)
def test_every_event_takes_a_population(kind, arguments):
    plain, aimed = kind(*arguments), kind(*arguments, population="e")
    assert (population_of(plain), population_of(aimed), aimed.population) == (None, "e", "e")
    assert plain != aimed == dataclasses.replace(aimed) == pickle.loads(pickle.dumps(aimed))
    assert "population" not in repr(plain)
    assert repr(aimed) == repr(plain)[:-1] + ", population='e')"
    with pytest.raises(InputError, match="population must be the name of a population"):
        population_of(kind(*arguments, population=1))


@pytest.mark.parametrize("options", [{}, {"frozen": True}, {"frozen": True, "slots": True}])
def test_any_dataclass_gains_it_and_keeps_it_on_a_worker(options):
    @dataclass(**options)
    class _Own(_Flat):
        size: float

    assert population_of(cloudpickle.loads(cloudpickle.dumps(_Own(1, population="i")))) == "i"


@pytest.mark.parametrize(("parent", "before"), [(Stimulus, []), (_Flat, []), (_Ramp, ["slope"])])
def test_a_users_own_field_keeps_its_meaning_and_its_position(parent, before):
    @dataclass(frozen=True)
    class _Crowd(parent):
        first: float
        population: float
        last: float

        def _current(self):
            return Current(self.population)

    assert list(inspect.signature(_Crowd).parameters) == [*before, "first", "population", "last", "repeats", "period"]
    crowd = _Crowd(*[0] * len(before), 1, 2, 3)
    assert (crowd.population, population_of(crowd)) == (2, None)
    assert repr(crowd).endswith("first=1, population=2, last=3)")


@pytest.mark.parametrize(("parent", "arguments"), [(_Flat, ()), (Step, (1, 2))])
def test_a_users_own_property_stays(parent, arguments):
    @dataclass(frozen=True)
    class _Counted(parent):
        @property
        def population(self):
            return 7

    assert (_Counted(*arguments).population, population_of(_Counted(*arguments))) == (7, None)


def test_a_class_that_is_no_dataclass_stays_as_it_is():
    class _Plain(_Flat):
        def __init__(self):
            self.population = 7

    assert (_Plain().population, population_of(_Plain())) == (7, None)
