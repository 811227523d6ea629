"""Two nodes inside one Trio program."""

import tempfile
from pathlib import Path

import trio

from taxonet.node import open_node


async def main(folder: Path) -> None:
    async with (
        open_node(folder / "rome", listen="127.0.0.1:0") as rome,
        open_node(folder / "london", listen="127.0.0.1:0", bootstrap=[rome.address]) as london,
    ):
        await rome.tag("specimen:eagle", "Animale", "Alato")
        await rome.tag("art:winged-victory", "Statua", "Alato")
        await london.add_peer("rome", rome.id)
        await london.add_rule("Animale@rome & Alato@rome <= Bird")

        answer = await london.query("Bird")
        print(answer.objects, "complete" if answer.complete else answer.missing)
        for step in (await london.explain("specimen:eagle", "Bird")).proof:
            print(f"{step.term}@{step.name}: {step.kind}")


with tempfile.TemporaryDirectory() as temporary:
    trio.run(main, Path(temporary))
