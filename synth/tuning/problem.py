"""What a search is asked."""

from dataclasses import dataclass

from synth.circuit.circuit import Circuit
from synth.circuit.conditions import AS_STATED, Condition
from synth.mask.mask import Mask
from synth.tuning.likeness import Likeness
from synth.tuning.variables import Variable


@dataclass(frozen=True)
class Problem:
    circuit: Circuit
    """With the values to start from, and the tolerances that margins are counted in."""
    mask: Mask
    variables: tuple[Variable, ...]
    conditions: tuple[Condition, ...] = (AS_STATED,)
    """The mask is to be met under each. The first is the one that the verdict is for."""
    likeness: tuple[Likeness, ...] = ()
    may_pair: bool = True
    """Whether a position may take two parts, where one will not do."""
    needs_pairs: bool = False
    """Single parts have been tried already, and need no thorough search again."""
    for_yield: bool = False
    """Pairs are then fitted to keep the margin too, and not only to meet the mask."""
    shares_values: bool = False
    """Whether to seek fewer different values, where that costs no yield."""
    seed: int = 0
    distribution: str = "uniform"

    @property
    def follows_ideal(self) -> bool:
        return any(each.is_asked for each in self.likeness)
