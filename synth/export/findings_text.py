"""The findings beside the verdict, in words: the bench check, mode conversion, large signals and power ratings."""

from synth.analysis.balance import SHARE_OF_BOARDS, ModeConversion
from synth.analysis.large_signal import UNITS, Demand, LargeSignal
from synth.circuit.catalogue import rails_text
from synth.export.record import HOLDS, BenchCheck, Record
from synth.spec.units import format_hz, format_quantity, rounded_down

_NEEDS = {
    "inductor_q": "an inductor Q of {} or more",
    "opamp_gbw": "a gain-bandwidth of {} or more",
    "source": "a source of {} or less",
    "opamp_cin": "an input capacitance of {} or less",
    "opamp_second_pole": "a second pole at {} or more",
}
_UNITS = {"source": "Ω", "opamp_rout": "Ω", "opamp_cin": "F", "opamp_gbw": "Hz", "opamp_second_pole": "Hz"}
_LIMIT_WORDS = {
    "output_headroom_v": ("outputs to {} from each rail", "V"),
    "input_headroom_v": ("inputs to {} from each rail", "V"),
    "slew_v_per_s": ("a slew rate of {}", "V/s"),
    "output_a": ("{} of output current", "A"),
    "offset_v": ("{} of offset", "V"),
    "bias_a": ("{} of bias current", "A"),
}


def _value(key: str, value: float) -> str:
    if key in _UNITS:
        return format_quantity(value, _UNITS[key], 3)
    return f"{value:g} dB" if key == "opamp_gain" else f"{value:g}"


def _briefly(conditions: dict[str, float]) -> str:
    named = []
    if "inductor_q" in conditions:
        named.append(f"inductors of Q {conditions['inductor_q']:g}")
    if "source" in conditions:
        named.append(f"a {_value('source', conditions['source'])} source")
    if "opamp_gbw" in conditions:
        named.append(f"an ordinary {format_hz(conditions['opamp_gbw'], 3)} op-amp")
    elif "opamp_cin" in conditions:
        named.append(f"{_value('opamp_cin', conditions['opamp_cin'])} at each op-amp input")
    elif "opamp_second_pole" in conditions:
        named.append("a second pole in the op-amps")
    return f"assuming {' and '.join(named)}" if named else "with the stated models"


def assumptions_line(bench: BenchCheck | None) -> str:
    """All of them, for the report."""
    if bench is None:
        return ""
    keys = ", ".join(f"{key} = {_value(key, value)}" for key, value in bench.conditions.items())
    return f"The bench check assumes ordinary parts where the spec is silent: {keys}." if keys else ""


def bench_line(bench: BenchCheck | None, *, is_passive: bool, is_trimmed: bool) -> str:
    if bench is None:
        return ""
    if bench.meets_spec:
        fares = "nominal values meet the spec"
        if estimate := bench.yield_estimate:
            share = f"{estimate.estimate:.0%} before trimming" if is_trimmed else f"{estimate.estimate:.0%}"
            fares = f"it holds, with a yield of {share}" if estimate.estimate >= HOLDS else f"the yield is only {share}"
        loss = f" Loss up to {bench.measured['insertion_loss_db']:.1f} dB." if is_passive else ""
        return f"On the bench, {_briefly(bench.conditions)}: {fares}.{loss}"
    sentences = [f"ON THE BENCH IT FAILS, {_briefly(bench.conditions)}: {'; '.join(bench.misses)}."]
    if bench.yield_estimate:
        sentences.append(f"Its yield there is {bench.yield_estimate.estimate:.0%}.")
    if is_passive:
        sentences.append(f"It loses {-bench.measured['peak_gain_db']:.1f} dB at best.")
    sentences += [f"These values need {_NEEDS[key].format(_value(key, value))}." for key, value in bench.needs.items()]
    if is_passive and not bench.needs:
        sentences.append("No real inductor is good enough for these values.")
    return " ".join([*sentences, *filter(None, [_redesign(bench, is_passive)])])


def _redesign(bench: BenchCheck, is_passive: bool) -> str:
    found = bench.redesign
    if found is None:
        return ""
    # With opamp_gbw, the gain and the output resistance that the bench assumes are the defaults.
    shown = [key for key in bench.conditions if key not in ("opamp_gain", "opamp_rout")]
    keys = ", ".join(f"{key} = {_value(key, bench.conditions[key])}" for key in shown or bench.conditions)
    if not found.meets_spec:
        return f"Designing for {keys} finds no circuit that meets the spec."
    figures = [f"order {found.order}", f"{found.parts} parts"]
    figures += [f"{found.insertion_loss_db:.1f} dB of loss"] if is_passive else []
    figures += [f"a yield of {found.yield_estimate:.0%}"] if found.yield_estimate is not None else []
    return f"Designing for {keys} meets it: {', '.join(figures)}."


def loading_line(bench: BenchCheck | None) -> str:
    if bench is None or bench.input_ohm is None:
        return ""
    ref = min(bench.opamp_load_ohm, key=lambda ref: bench.opamp_load_ohm[ref])
    source, load = (format_quantity(ohm, "Ω", 2) for ohm in (bench.input_ohm, bench.opamp_load_ohm[ref]))
    heaviest = f"the heaviest load is {load}, on {ref}" if bench.opamp_load_ohm[ref] < 1e9 else "no op-amp is loaded"
    return f"In the passband the input impedance is {source} or more, and {heaviest}."


def conversion_line(conversion: ModeConversion | None) -> str:
    if conversion is None:
        return ""
    ways = {
        "common mode to differential": conversion.common_to_differential_db,
        "differential to common mode": conversion.differential_to_common_db,
    }
    found = ", and ".join(f"{way} at {level_db:.0f} dB" for way, level_db in ways.items() if level_db is not None)
    if not found:
        return "The parts' tolerances convert no common mode."
    return f"Tolerances convert {found}, or less, in the passband of {SHARE_OF_BOARDS:.0%} of boards."


def _figure(value: float, unit: str) -> str:
    return f"{value / 1e6:.3g} V/µs" if unit == "V/s" else format_quantity(value, unit, 3)


def _miss(demand: Demand) -> str:
    volts = rounded_down(demand.largest_signal_v)
    way_out = f"a signal of {_figure(volts, 'V')} would do" if volts else "this supply leaves no room for any signal"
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
    largest = _figure(rounded_down(found.largest_signal_v), "V")
    return (
        f"On {rails_text(found.rails)}, the largest signal is {largest} peak, set by the "
        f"{first.quantity} of {first.ref}. DC offset at the output: up to {_figure(found.offset_v, 'V')}."
    )


def limits_line(found: LargeSignal | None) -> str:
    if not found:
        return ""
    words = {
        name: text.format(_figure(getattr(found.limits, name), unit)) for name, (text, unit) in _LIMIT_WORDS.items()
    }
    sourced = " and ".join(words.pop(name) for name in found.limits.sourced if name in words)
    assumed = f"Assumed of the op-amp: {', '.join(words.values())}."
    return f"{assumed} From the catalogue: {sourced}." if sourced else assumed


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
