import pytest

from tests.node_agent.builtin.host import open_host


@pytest.fixture
async def host():
    async with open_host() as host:
        yield host
