import pytest

from support.networks import network
from support.processes import write_peer


@pytest.fixture
def museums():
    """Starts simulated nodes. Each is given as its rules and tags, and its objects' titles."""

    async def start(world, lists=None, settings=None, **given):
        for name in given:
            world.add(name)
        for name, (text, titles) in given.items():
            for other in (lists or {}).get(name, ()):
                await world.list_peer(name, other)

            def write(edit, name=name, text=text, titles=titles):
                write_peer(edit, name, network(**{name: text})[name])
                for item, record in titles.items():
                    fields = (record,) if isinstance(record, str) else record
                    edit.record(item, (*fields, "", "", "", "")[:5])

            await world.edit(name, write)
            await world.start(
                name, next(iter(world.running), None), **(settings or {}).get(name, {})
            )

    return start
