import pytest

from tests.support.brokers import running_broker


@pytest.fixture
def broker():
    with running_broker() as running:
        yield running
