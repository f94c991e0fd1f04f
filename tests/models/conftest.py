import pytest

from tests.models.catalogue import EXAMPLES


@pytest.fixture(params=EXAMPLES, scope="session")
def example(request):
    return EXAMPLES[request.param]


@pytest.fixture(scope="session")
def fit(example):
    return example.fit()
