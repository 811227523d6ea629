"""Option types that several commands share."""

import click

ALL = 10**9
"""What `--limit all` stands for."""


class Limit(click.ParamType[int]):
    """A number of rows, or `all`. A command for which no rows make no sense takes 0 for all."""

    name = "limit"

    def __init__(self, *, zero_is_all: bool) -> None:
        self._zero_is_all = zero_is_all

    def convert(
        self, value: object, param: click.Parameter | None, ctx: click.Context | None
    ) -> int:
        written = str(value).strip().lower()
        try:
            number = ALL if written == "all" else int(written)
        except ValueError:
            number = -1
        if number < 0:
            self.fail(f"{value!r} is neither a number from 0 up nor `all`", param, ctx)
        return ALL if number == 0 and self._zero_is_all else min(number, ALL)
