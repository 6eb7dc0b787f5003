import logging

import pytest

from ocppctl.hosting.host import FileHost
from tests.hosting.clients import HERE, IMAGE


@pytest.fixture
def host(capfd, caplog):
    yield FileHost("127.0.0.1", 0, 0)
    assert capfd.readouterr().err == ""
    assert not [record for record in caplog.get_records("call") if record.levelno >= logging.WARNING]


@pytest.fixture
def image(tmp_path):
    path = tmp_path / "fw 1.2 (final);$x.tar.gz"
    path.write_bytes(IMAGE)
    return path


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "logs"


@pytest.fixture
async def hosted(host, image, via):
    async with host.offer(image, via=via, address=HERE) as transfer:
        yield transfer


@pytest.fixture
async def inbox(host, folder, via):
    async with host.receive(folder, via=via, address=HERE, most_bytes=4_000_000) as transfer:
        yield transfer
