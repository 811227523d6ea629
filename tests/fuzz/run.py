"""Coverage-guided fuzzing: run.py wire|query|rule|obo [libFuzzer flags]. See `make fuzz`."""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["taxonet"]):
    from fuzz import targets

name, *flags = sys.argv[1:]
target = targets.TARGETS[name]()
corpus = Path("build", "fuzz", name)
corpus.mkdir(parents=True, exist_ok=True)
for number, seed in enumerate(target.seeds()):
    (corpus / f"seed-{number}").write_bytes(seed)
mutator = {"custom_mutator": targets.mutate_msgpack} if name == "wire" else {}
arguments = [sys.argv[0], f"-artifact_prefix={corpus}-", "-timeout=25", *flags, str(corpus)]
atheris.Setup(arguments, target.feed, **mutator)
atheris.Fuzz()
