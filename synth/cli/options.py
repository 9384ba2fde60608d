"""The options that commands share. The flag of each spec key derives from `KEYS`."""

import functools
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Self

import click

from synth.errors import InputError
from synth.inputs.files import read_spec
from synth.spec.keys import KEYS, SECTIONS
from synth.spec.roots import Roots
from synth.spec.steps import Steps
from synth.spec.values import SWITCH_WORDS, ByPart, OneOrTwo, Quantity, Switch, Whole

Callback = Callable[..., Any]
Decorator = Callable[[Callback], Callback]

MAX_WORKERS = 1024

_NUMBER_WORD = re.compile(r"[\[(]?[+\-−]?[.,]?\d.*|[\[\](),;]|to|and|\.\.")
_UNIT_WORD = re.compile(r"(?i)([pnuµμmkg]|meg)?(hz|rad/s|ohms?|Ω|db|s|f|h|v|w|%|°?c|ppm(/°?[ck])?)?[,;\])]?")
_PART_WORD = re.compile(r"\w+[=:].+")
_FILE_WORD = re.compile(r"(?i).*\.[a-z]{2,}")


class WordsOption(click.Option):
    """An option whose value the shell may have cut into words: `--passband 1k 2k`, `--cutoff 20 kHz`."""

    def goes_on_with(self, word: str) -> bool:
        looks_like_value = any(form.fullmatch(word) for form in (_NUMBER_WORD, _UNIT_WORD, _PART_WORD))
        return looks_like_value and not _FILE_WORD.fullmatch(word) and not os.path.isfile(word)


class Command(click.Command):
    """A command that keeps the words of a value together, and lists the spec's flags under headings."""

    @classmethod
    def like(cls, plain: click.Command, name: str) -> Self:
        return cls(name, plain.context_settings, plain.callback, plain.params, plain.help, plain.epilog)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        options = {flag: param for param in self.params if isinstance(param, WordsOption) for flag in param.opts}
        joined: list[str] = []
        rest = _with_switches_set(args)
        while rest and rest[0] != "--":
            joined.append(rest.pop(0))
            flag, equals, _ = joined[-1].partition("=")
            if option := options.get(flag.lower().replace("_", "-")):
                if rest and not equals:
                    joined.append(rest.pop(0))
                while rest and option.goes_on_with(rest[0]):
                    # Two words that are both numbers are two values, where "12 500" in quotes might be one.
                    two_numbers = re.search(r"\d [1-9]", f"{joined[-1][-1:]} {rest[0][0]}")
                    joined[-1] += (", " if two_numbers else " ") + rest.pop(0)
        return super().parse_args(ctx, joined + rest)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {title: [] for title in ("Options", *SECTIONS.values())}
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                sections[SECTIONS.get(param.name or "", "Options")].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)


def _with_switches_set(args: list[str]) -> list[str]:
    """A switch such as --balanced is true where neither true nor false follows it."""
    switches = {f"--{name.replace('_', '-')}" for name, key in KEYS.items() if isinstance(key.kind, Switch)}
    return [
        f"{word}=true" if word in switches and following.lower() not in SWITCH_WORDS else word
        for word, following in zip(args, [*args[1:], ""], strict=False)
    ]


def _flag(name: str) -> Decorator:
    key = KEYS[name]
    numeric = isinstance(key.kind, Quantity | Whole | OneOrTwo | ByPart)
    # A long list of choices reads better in the text than beside the flag.
    in_text = len(key.kind.form) > 16 and "|" in key.kind.form
    choices = f" One of {key.kind.form.replace('|', ', ')}." if in_text else ""
    default = f"  [default: {key.default_shown}]" if key.default_shown else ""
    return click.option(
        f"--{name.replace('_', '-')}",
        name,
        cls=WordsOption if numeric else click.Option,
        multiple=True,
        metavar="NAME" if in_text else key.kind.form,
        help=key.meaning + choices + default,
    )


def _value_of(name: str, given: tuple[str, ...]) -> object:
    """What a flag says, however often it was given."""
    if len(given) == 1:
        return given[0]
    if isinstance(KEYS[name].kind, OneOrTwo | ByPart | Steps | Roots):
        return list(given)
    raise InputError(f"{name}: given {len(given)} times ({', '.join(given)}); give it once")


def key_options(names: Iterable[str] = KEYS) -> Decorator:
    """Add a flag for each of these keys. The command gets those that were given, as typed, in `keys`."""
    names = tuple(names)

    def decorate(command: Callback) -> Callback:
        @functools.wraps(command)
        def with_keys(**params: Any) -> Any:
            given = {name: params.pop(name) for name in names}
            return command(keys={name: _value_of(name, words) for name, words in given.items() if words}, **params)

        decorated: Callback = with_keys
        for name in reversed(names):
            decorated = _flag(name)(decorated)
        return decorated

    return decorate


_spec_argument = click.argument("spec_file", metavar="[SPEC]", required=False)


def spec_options(command: Callback) -> Callback:
    """Add the optional SPEC file and a flag for every key. The command gets them as one `spec`."""

    @functools.wraps(command)
    def with_spec(spec_file: str | None, keys: dict[str, object], **params: Any) -> Any:
        return command(spec=read_spec(spec_file, keys), **params)

    return _spec_argument(key_options()(with_spec))


def spec_options_with_orders(command: Callback) -> Callback:
    """As `spec_options`, but `--order` takes a list, which the command gets as `orders`.

    `spec.order` is the first of them. With no order in the flags or the file, `orders` is empty.
    """

    @functools.wraps(command)
    def with_spec(spec_file: str | None, keys: dict[str, object], order: tuple[str, ...], **params: Any) -> Any:
        orders = _read_orders(order)
        spec = read_spec(spec_file, {**keys, "order": orders[0]} if orders else keys)
        return command(spec=spec, orders=orders or ((spec.order,) if spec.order else ()), **params)

    orders_option = click.option(
        "--order",
        "--orders",
        "order",
        cls=WordsOption,
        multiple=True,
        metavar="N,N,...",
        help="Orders to set side by side, such as 3,5,7 or 3-7.",
    )
    return _spec_argument(orders_option(key_options(name for name in KEYS if name != "order")(with_spec)))


def _read_orders(given: tuple[str, ...]) -> tuple[int, ...]:
    kind = KEYS["order"].kind
    assert isinstance(kind, Whole)
    text = re.sub(r"(?<=\d)\s*(?:-|–|\.\.|to)\s*(?=\d)", ":", " ".join(given))
    orders: list[int] = []
    try:
        for item in re.findall(r"[^\s,;\[\]()]+", text):
            first, _, last = item.partition(":")
            low, high = sorted((kind.read(first), kind.read(last or first)))
            orders += range(low, high + 1)
    except ValueError as error:
        raise InputError(f"order: {error}") from None
    if given and not orders:
        raise InputError("order: the list is empty; write it as 3,5,7 or 3-7")
    return tuple(dict.fromkeys(orders))


json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, and nothing else, on standard output.")
no_report_option = click.option(
    "--no-report", "report", flag_value=False, default=True, help="Leave out the report and its pictures."
)
engine_option = click.option(
    "--engine",
    type=click.Choice(("ngspice", "pyspice", "builtin"), case_sensitive=False),
    help="What simulates the circuit: the ngspice program, its shared library, or the built-in solver.",
)
workers_option = click.option(
    "--workers", type=click.IntRange(1, MAX_WORKERS), metavar="N", help="Processes to use.  [default: one a core]"
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster whose scheduler is here, such as tcp://host:8786."
)


def output_option(meaning: str, **settings: Any) -> Decorator:
    """`-o DIR`, which the command gets as `folder`. `--output` is left free: it names a netlist's port."""
    return click.option(
        "-o",
        "--out",
        "folder",
        type=click.Path(path_type=Path),
        metavar="DIR",
        help=meaning,
        show_default=True,
        **settings,
    )
