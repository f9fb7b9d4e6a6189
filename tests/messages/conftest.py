import pytest

from tests.consumers.conftest import one_rig

__all__ = ["one_rig"]


@pytest.fixture
def registry():
    from tests.messages.registry import Registry

    with Registry() as server:
        yield server
