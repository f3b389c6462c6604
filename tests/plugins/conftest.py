import pytest

from codaflow.core import plugins


@pytest.fixture(autouse=True)
def no_functions_from_other_tests():
    with plugins.only([]):
        yield
