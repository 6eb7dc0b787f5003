"""The jobs of one command read their input once, and leave the event loop to others in between."""

import asyncio

from ocppctl.workflows.shared_work import SharedWork


async def test_a_file_is_read_once_and_the_jobs_continue_in_separate_turns_of_the_loop():
    work, reads, order = SharedWork(), [], []

    def read():
        reads.append("read")
        return "tags"

    async def job():
        order.append(await work.once_in_thread(read))
        asyncio.get_running_loop().call_soon(order.append, "other work")

    interrupted, *jobs = [asyncio.create_task(job()) for _ in range(4)]
    await asyncio.sleep(0)
    interrupted.cancel()
    await asyncio.gather(*jobs)
    assert reads == ["read"] and order.count("tags") == 3
    assert "other work" in order[:3]
    await SharedWork().once_in_thread(read)
    assert len(reads) == 2


async def test_each_charger_of_a_glob_gets_the_list_or_its_error(site, tmp_path):
    for identity in ("CP1", "CP2"):
        await site.call("chargers.add", id=identity)
    path = tmp_path / "tags.txt"
    path.write_text("A\nB\n")
    ran = await site.cli("send-local-list", "CP*", path, "--dry-run", "--json")
    assert ran.code == 0 and ran.out.count('"idTag": "B"') == 4
    ran = await site.cli("send-local-list", "CP*", "--json")
    assert ran.code == 2 and ran.out.count("no tags to send") == 2
