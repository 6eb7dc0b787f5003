import pytest

from tests.diagnosis.stories import Story16, Story201, open_story


def story_fixture(*kinds):
    @pytest.fixture(params=kinds)
    async def fixture(request, tmp_path, clock):
        story = await open_story(request.param, tmp_path, clock)
        yield story
        story.console.close()

    return fixture


story = story_fixture(Story16, Story201)
story16 = story_fixture(Story16)
story201 = story_fixture(Story201)
