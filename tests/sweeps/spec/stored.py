"""What must survive when a spec is stored and read again."""

import dataclasses

from sweeps.store.schema import attributes_of
from sweeps.store.stored_specs import stored_spec


def _meaning(spec):
    """A `Model` stores its automatic method and dt as their values, which at tau = 1 mean the same."""
    experiment = spec.experiment
    solver = dataclasses.astuple(experiment.solver), spec.has_automatic_time
    return spec.tables, dataclasses.replace(experiment, solver=solver), list(spec.axes)


def assert_survives_storing(spec):
    assert _meaning(stored_spec(attributes_of(spec))) == _meaning(spec)
