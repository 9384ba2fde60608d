"""The fewest and smallest changes that bring the fitted board into spec."""

import math
from dataclasses import dataclass

import numpy as np

from synth.analysis.sweep import check_builtin, study_grid
from synth.arrays import Floats
from synth.circuit.circuit import Part
from synth.export.part_text import value_text
from synth.export.record import Record
from synth.inputs.stock import stock_values
from synth.solver.fast import ProbeSolver
from synth.studies.diagnose.fit import Board

_BROKEN_BEYOND = 300.0
_REACH = 1.3
"""A sound part is moved by this factor at the most."""
_MOST_VALUES = 24
_MOST_FURTHER = 2
"""Sound parts that may be changed, besides the wrong ones."""
_SAFE = 0.1
"""A margin that outlasts the fit's error, in `Requirement.miss_unit`: 0.02 dB of ripple, or 0.1 dB of attenuation."""
_REWOUND = 2.0
"""A coil that is off by more has the wrong core, or a fault that turns will not mend."""


@dataclass(frozen=True)
class Change:
    ref: str
    value: float
    """What the part has afterwards."""
    turns: int | None
    """To add to a wound coil; negative to take off."""
    text: str


def fault_of(part: Part, ratio: float) -> str:
    """open, short or value."""
    if 1 / _BROKEN_BEYOND < ratio < _BROKEN_BEYOND:
        return "value"
    return "short" if (ratio > 1) == (part.kind == "C") else "open"


def _options(record: Record, part: Part, fitted: float, *, is_wrong: bool) -> list[Change]:
    """Least change first; for a wrong part that is bought, the listed value."""
    winding, ratio = part.product.winding if part.product else None, fitted / part.value
    if winding and 1 / _REWOUND < ratio < _REWOUND:
        # The inductance goes as the square of the turns.
        most = max(1, math.ceil(winding.turns * (abs(ratio**-0.5 - 1) + 0.1)))
        return [
            Change(
                part.ref,
                fitted * (1 + turns / winding.turns) ** 2,
                turns,
                f"{'add' if turns > 0 else 'take off'} {'one turn' if abs(turns) == 1 else f'{abs(turns)} turns'}",
            )
            for turns in sorted(range(max(-most, 1 - winding.turns), most + 1), key=abs)
            if turns
        ]
    if is_wrong:
        checks = {"open": "resolder it, or ", "short": "look for a solder bridge, or ", "value": ""}
        verb = f"wind it again, {winding}" if winding else f"replace it with {value_text(part.kind, part.value)}"
        return [Change(part.ref, part.value, None, checks[fault_of(part, ratio)] + verb)]
    if part.kind == "X":
        return []
    stock = stock_values(record.spec, part.kind)
    values = fitted * np.geomspace(1 / _REACH, _REACH, 2 * _MOST_VALUES) if stock is None else stock
    near = sorted((v for v in values.tolist() if 1 / _REACH <= v / fitted <= _REACH), key=lambda v: abs(v - fitted))
    return [
        Change(part.ref, value, None, f"change it to a measured {value_text(part.kind, value, 3)}")
        for value in near[:_MOST_VALUES]
    ]


def find_changes(record: Record, board: Board, unknowns: Floats, wrong: list[int]) -> tuple[tuple[Change, ...], bool]:
    """Also whether the fitted board meets the spec after them. If it cannot, only the wrong parts are changed."""
    mask, parts = record.mask, board.design.parts
    solver = ProbeSolver(board.circuit, mask.probe(study_grid(board.design, mask, 6.0)))
    units = np.array([each.miss_unit for each in mask.requirements])[:, None]
    fitted = board.design.values * np.exp(unknowns[: board.count])
    options = [_options(record, part, float(fitted[k]), is_wrong=k in wrong) for k, part in enumerate(parts)]

    def after(chosen: dict[int, Change]) -> Floats:
        changed = unknowns.copy()
        for k, change in chosen.items():
            changed[k] = math.log(change.value / parts[k].value)
        return changed

    def choose(trials: list[dict[int, Change]]) -> dict[int, Change]:
        """The first that is safely in spec, or else the best."""
        sweep = solver.sweep(board.values(np.array([after(trial) for trial in trials])))
        margins = np.nan_to_num((mask.margins(mask.ranges(sweep)) / units).min(axis=0), nan=-np.inf)
        return trials[int(np.minimum(margins, _SAFE).argmax())]

    def meets(chosen: dict[int, Change]) -> bool:
        return check_builtin(board.built(after(chosen)), mask).meets_spec

    mended = {k: min(options[k], key=lambda change: abs(change.value - parts[k].value)) for k in wrong}
    for k in wrong:
        least = choose([mended | {k: change} for change in options[k]])
        mended = least if meets(least) else mended
    chosen = mended
    for _ in range(_MOST_FURTHER):
        moves = [(k, change) for k in range(board.count) if k not in chosen for change in options[k]]
        if not moves or meets(chosen):
            break
        moves.sort(key=lambda move: abs(math.log(move[1].value / fitted[move[0]])))
        chosen = choose([chosen | {k: change} for k, change in moves])
    return (tuple(chosen.values()), True) if meets(chosen) else (tuple(mended.values()), False)
