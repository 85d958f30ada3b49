import pytest

import sweeps
from tests.tables import uniform_map


@pytest.fixture(scope="session")
def long_spec():
    """Some seconds of work, on a grid that is no multiple of its chunks."""
    return uniform_map(131, 157)


@pytest.fixture(scope="session")
def unbroken(long_spec):
    return sweeps.run(long_spec)
