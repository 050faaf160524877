import pytest

from tests.releases.kept import RELEASES


@pytest.fixture(params=RELEASES, ids=str)
def release(request):
    with request.param.a_day_later():
        yield request.param
