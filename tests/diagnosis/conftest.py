import pytest

from tests.diagnosis.stories import Story16, Story201, open_story


@pytest.fixture(params=[Story16, Story201], ids=["1.6", "2.0.1"])
async def story(request, tmp_path, clock):
    story = await open_story(request.param, tmp_path, clock)
    yield story
    story.console.close()


@pytest.fixture
async def story16(tmp_path, clock):
    story = await open_story(Story16, tmp_path, clock)
    yield story
    story.console.close()


@pytest.fixture
async def story201(tmp_path, clock):
    story = await open_story(Story201, tmp_path, clock)
    yield story
    story.console.close()
