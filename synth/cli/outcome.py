"""How a command ends: its result as text or JSON, the files that it wrote, and its exit status."""

import textwrap
from pathlib import Path
from typing import Any, Protocol

import click


class Result(Protocol):
    @property
    def meets_spec(self) -> bool | None: ...

    def as_json(self) -> dict[str, Any]: ...


def finish(result: Result, written: list[Path], *, as_json: bool, status: int | None = None) -> None:
    """Without a `status`, it is 1 for a missed spec, and 0 for a met one or for none."""
    if as_json:
        from synth.export.design_json import json_text

        click.echo(json_text(result.as_json()), nl=False)
    else:
        click.echo(str(result))
        if written:
            names = f"Wrote {written[0].parent}/: {', '.join(path.name for path in written)}"
            click.echo(
                textwrap.fill(names, 100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)
            )
    missed = result.meets_spec is not None and not result.meets_spec
    click.get_current_context().exit(int(missed) if status is None else status)
