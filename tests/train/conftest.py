import pytest

from tests.train import small


@pytest.fixture(scope="module", autouse=True)
def small_tasks():
    with small.registered():
        yield
