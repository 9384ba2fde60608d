"""Supplies, large signals and power ratings in words, for the screen and the report."""

import math

from synth.analysis.large_signal import UNITS, Demand, LargeSignal
from synth.circuit.supply import rails_text
from synth.export.record import Record
from synth.spec.units import format_hz, format_quantity

_LIMIT_WORDS = {
    "output_headroom_v": ("outputs to {} from each rail", "V"),
    "input_headroom_v": ("inputs to {} from each rail", "V"),
    "slew_v_per_s": ("a slew rate of {}", "V/s"),
    "output_a": ("{} of output current", "A"),
    "offset_v": ("{} of offset", "V"),
    "bias_a": ("{} of bias current", "A"),
}


def _figure(value: float, unit: str) -> str:
    return f"{value / 1e6:.3g} V/µs" if unit == "V/s" else format_quantity(value, unit, 3)


def _at_most(volts: float) -> str:
    """Rounded down, so that the figure itself will do."""
    step = 10 ** (math.floor(math.log10(volts)) - 2) if volts else 1
    return _figure(math.floor(volts / step) * step, "V")


def _miss(demand: Demand) -> str:
    volts = demand.largest_signal_v
    way_out = f"a signal of {_at_most(volts)} would do" if volts else "this supply leaves no room for any signal"
    return f"{demand.quantity} of {demand.ref} is exceeded at {format_hz(demand.at_hz)} ({way_out})"


def signal_misses(found: LargeSignal | None) -> list[str]:
    """The worst first."""
    return [_miss(each) for each in sorted(found.misses, key=lambda each: each.largest_signal_v)] if found else []


def signal_rows(found: LargeSignal | None) -> list[list[str]]:
    """As the rows of a mask's requirements, with no header."""
    if not (found and found.signal_v):
        return []
    rows = []
    for each in found.tightest:
        needed, unit = found.signal_v * each.per_volt, UNITS[each.quantity]
        limit, measured, margin = (_figure(value, unit) for value in (each.available, needed, each.available - needed))
        outcome = "MISSED" if each in found.misses else "ok"
        rows.append([f"{each.quantity}, {each.ref}", f"≤ {limit}", measured, margin, format_hz(each.at_hz, 5), outcome])
    return rows


def supply_line(found: LargeSignal | None) -> str:
    if not found:
        return ""
    first = min(found.tightest, key=lambda each: each.largest_signal_v)
    return (
        f"On {rails_text(found.rails)}, the largest signal is {_at_most(found.largest_signal_v)} peak, set by the "
        f"{first.quantity} of {first.ref}. DC offset at the output: up to {_figure(found.offset_v, 'V')}."
    )


def limits_line(found: LargeSignal | None) -> str:
    if not found:
        return ""
    words = {
        name: text.format(_figure(getattr(found.limits, name), unit)) for name, (text, unit) in _LIMIT_WORDS.items()
    }
    sourced = " and ".join(words.pop(name) for name in found.limits.sourced if name in words)
    return f"Assumed of the op-amp: {', '.join(words.values())}." + f" From the catalogue: {sourced}." * bool(sourced)


def rating_rows(record: Record) -> list[list[str]]:
    """With a header."""
    rows = [["Part", "Peak voltage", "at", "RMS current", "at", "Loss"]]
    for each in record.ratings:
        voltage = [_figure(each.peak_v, "V"), format_hz(each.voltage_at_hz)]
        current = [_figure(each.rms_a, "A"), format_hz(each.current_at_hz)]
        rows.append([each.ref, *voltage, *current, _figure(each.loss_w, "W") if each.loss_w else "not modelled"])
    return rows


def power_line(record: Record) -> str:
    if not (record.ratings and record.spec.power):
        return ""
    worst = []
    for name, unit, word in (("peak_v", "V", "peak on"), ("rms_a", "A", "RMS in"), ("loss_w", "W", "lost in")):
        value, ref = max((getattr(each, name), each.ref) for each in record.ratings)
        worst += [f"{_figure(value, unit)} {word} {ref}"] if value else []
    lossless = "" if any(each.loss_w for each in record.ratings) else " Set inductor_q for the losses."
    return f"At {_figure(record.spec.power, 'W')} into the stated load, at most: {', '.join(worst)}.{lossless}"
