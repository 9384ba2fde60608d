"""The one table of circuit forms. The keys, their rules and the search all read it."""

from dataclasses import dataclass

BANDS = ("lowpass", "highpass", "bandpass", "bandstop")
TWO_WAY = ("diplexer", "crossover")


@dataclass(frozen=True)
class Listing:
    """What must be known of a form before its code is loaded."""

    title: str
    aliases: str
    """Other names for it, with spaces between them."""
    folder: str
    """Its folder in synth/realization, whose topology.py defines `TOPOLOGY`."""
    kinds: str
    """The kinds of part whose values are chosen."""
    bands: tuple[str, ...]
    is_active: bool = False
    can_be_balanced: bool = False


_CASCADE_BANDS = (*BANDS, "crossover")
TOPOLOGIES = {
    "ladder": Listing("LC ladder", "lc lcladder", "ladder", "LC", BANDS + TWO_WAY, can_be_balanced=True),
    "coupled-resonator": Listing(
        "coupled resonators", "coupledresonators", "coupled", "LC", ("bandpass",), can_be_balanced=True
    ),
    "crystal-ladder": Listing("crystal ladder", "crystal xtal xtalladder", "crystal", "LC", ("bandpass",)),
    "sallen-key": Listing(
        "Sallen-Key cascade", "sk sallenandkey vcvs", "cascade", "RC", _CASCADE_BANDS, is_active=True
    ),
    "mfb": Listing(
        "multiple-feedback cascade",
        "multiplefeedback rauch",
        "cascade",
        "RC",
        _CASCADE_BANDS,
        is_active=True,
        can_be_balanced=True,
    ),
    "state-variable": Listing("state-variable cascade", "svf", "cascade", "RC", _CASCADE_BANDS, is_active=True),
}
"""Where two forms both offer to be the first choice, the later is taken, so the more special forms stand later."""

ACTIVE = tuple(name for name, listing in TOPOLOGIES.items() if listing.is_active)
PASSIVE = tuple(name for name in TOPOLOGIES if name not in ACTIVE)
CRYSTAL = ("crystal-ladder",)
"""The forms that take the crystals' keys."""
