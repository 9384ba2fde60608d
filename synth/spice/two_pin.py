"""The impedance of a maker's model of an inductor or a capacitor: a SPICE subcircuit, or a Touchstone file."""

import io
import re
import warnings

import numpy as np

from synth.arrays import Complexes, Floats
from synth.circuit.circuit import Circuit, Port
from synth.errors import InputError
from synth.solver.accurate import solve
from synth.spec.units import shown
from synth.spice.reader.cards import Card, Deck, split_cards
from synth.spice.reader.flatten import flatten
from synth.spice.reader.subcircuits import sort_cards

_PIN, _SOURCE_OHM = "pin", 50.0


def is_touchstone(name: str) -> bool:
    return bool(re.search(r"(?i)\.(s\d+p|ts)$", name))


def touchstone_impedance(text: str, name: str) -> tuple[Floats, Complexes]:
    """At the file's own frequencies. A two-port holds the part in series or in shunt, and its data tell which."""
    # It takes a second to load. Its Network class is not used, since that would unpickle a user's file.
    from skrf.io.touchstone import Touchstone  # type: ignore[import-untyped]

    file = io.StringIO(text)
    file.name = name
    try:
        with warnings.catch_warnings(action="ignore"):
            data = Touchstone(file)
        frequencies_hz, s = data.get_sparameter_arrays()
        ohm = np.asarray(data.z0).real[:, 0]
    except Exception:  # scikit-rf raises whatever its parser runs into.
        raise InputError(f"{name} cannot be read as Touchstone; give the maker's file as it came") from None
    if s.shape[1] > 2 or not len(s) or np.any(np.diff(frequencies_hz) <= 0):
        raise InputError(f"{name} must hold a one-port or a two-port, at rising frequencies")
    with np.errstate(all="ignore"):
        impedance = ohm * _normalised_impedance(s)
    usable = np.isfinite(impedance) & (frequencies_hz > 0)
    return frequencies_hz[usable], impedance[usable]


def _normalised_impedance(s: Complexes) -> Complexes:
    if s.shape[1] == 1:
        return np.asarray((1 + s[:, 0, 0]) / (1 - s[:, 0, 0]))
    s11, s12, s21, s22 = s.reshape(-1, 4).T
    # In series S21 = 1 - S11, and the impedance is the chain matrix's B. In shunt S21 = 1 + S11, and it is 1 / C.
    if abs(s21 + s11 - 1).sum() < abs(s21 - s11 - 1).sum():
        return np.asarray(((1 + s11) * (1 + s22) - s12 * s21) / (2 * s21))
    return np.asarray(2 * s21 / ((1 - s11) * (1 - s22) - s12 * s21))


def subcircuit_impedance(text: str, name: str, subckt: str, frequencies_hz: Floats) -> Complexes:
    """With its second pin grounded. `subckt` may be empty where the file has only one of two pins."""
    cards = split_cards(text, name)
    two_pin = [key for key, child in sort_cards(Deck(cards)).children.items() if len(child.pins) == 2]
    if not two_pin:
        raise InputError(f"{name} holds no .subckt of two pins; give the maker's plain, unencrypted model")
    if subckt.lower() not in two_pin and (subckt or len(two_pin) > 1):
        raise InputError(f"{name}: name one of its subcircuits in the column subckt, such as {shown(two_pin[0])}")
    flat = flatten(Deck([*cards, Card(name, f"Xpart {_PIN} 0 {subckt or two_pin[0]}")]), name)
    if flat.devices:
        raise InputError(f"{name} has nonlinear or Laplace elements; give the maker's Touchstone file in its place")
    elements = tuple(item.element for item in flat.items)
    circuit = Circuit((), elements=elements, input=Port(_PIN, ohm=_SOURCE_OHM), outputs=(Port(_PIN),))
    with np.errstate(all="ignore"):
        gain = solve(circuit, frequencies_hz).gain
        impedance = _SOURCE_OHM * gain / (1 - gain)
    if not np.isfinite(impedance).all():
        raise InputError(f"{name} has no impedance between its pins; look for an open node")
    return np.asarray(impedance)
