"""`population` on every event, and users' classes that have a meaning of their own for that name."""

import abc
import dataclasses
import inspect
import pickle
import subprocess
import sys
from dataclasses import dataclass
from typing import Protocol

import cloudpickle
import pytest

from basins import Delta, InputError, Reset, Sine, Step, Waveform
from basins.events import Current, Stimulus, population_of, repeats_of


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

    shared = ["repeats", "period", "node", "profile"]
    assert list(inspect.signature(_Crowd).parameters) == [*before, "first", "population", "last", *shared]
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


@pytest.mark.parametrize("options", [{}, {"slots": True}])
def test_a_field_that_replaces_a_parents_keyword_keeps_its_position(options):
    @dataclass(frozen=True, **options)
    class _Train(Step):
        count: int = 1
        period: str = "short"

    @dataclass(frozen=True, **options)
    class _Tagged(_Train):
        tag: str = ""

    tagged = dataclasses.replace(_Tagged(1, 2, 3, 4, "long", "a", population="e"), tag="b")
    assert repr(tagged).endswith("onset=3.0, count=4, period='long', tag='b', population='e')")


def test_a_class_may_have_a_metaclass_of_its_own():
    class _Meta(abc.ABCMeta):
        pass

    @dataclass(frozen=True)
    class _Own(Step, metaclass=_Meta):
        pass

    assert repeats_of(_Own(1, 2, repeats=3, period=4)) == (3, 4)


class _Named(Protocol):
    name: str


class _Timed:
    period = "daily"


def test_other_bases_keep_their_attributes():
    @dataclass(frozen=True)
    class _Mixed(_Flat, _Timed, _Named):
        name: str

    mixed = _Mixed("a", population="e")
    assert (mixed.period, repeats_of(mixed), population_of(mixed)) == ("daily", (1, 0), "e")


def test_a_property_stays_in_a_process_that_has_not_seen_the_class():
    @dataclass(frozen=True)
    class _Counted(Step):
        population = property(lambda self: 7)

    program = "import pickle, sys, basins; print(basins.events.population_of(pickle.load(sys.stdin.buffer)))"
    done = subprocess.run([sys.executable, "-c", program], input=cloudpickle.dumps(_Counted(1, 2)), capture_output=True)
    assert done.stdout.strip() == b"None"
