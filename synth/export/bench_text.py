"""The bench check in words."""

from synth.export.record import HOLDS, BenchCheck
from synth.spec.units import format_hz, format_quantity

_NEEDS = {
    "inductor_q": "an inductor Q of {} or more",
    "opamp_gbw": "a gain-bandwidth of {} or more",
    "source": "a source of {} or less",
    "opamp_cin": "an input capacitance of {} or less",
    "opamp_second_pole": "a second pole at {} or more",
}
_UNITS = {"source": "Ω", "opamp_rout": "Ω", "opamp_cin": "F", "opamp_gbw": "Hz", "opamp_second_pole": "Hz"}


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
    figures += [f"{found.insertion_loss_db:.1f} dB of loss"] * is_passive
    figures += [f"a yield of {found.yield_estimate:.0%}"] if found.yield_estimate is not None else []
    return f"Designing for {keys} meets it: {', '.join(figures)}."


def loading_line(bench: BenchCheck | None) -> str:
    if bench is None or bench.input_ohm is None:
        return ""
    ref = min(bench.opamp_load_ohm, key=lambda ref: bench.opamp_load_ohm[ref])
    source, load = (format_quantity(ohm, "Ω", 2) for ohm in (bench.input_ohm, bench.opamp_load_ohm[ref]))
    heaviest = f"the heaviest load is {load}, on {ref}" if bench.opamp_load_ohm[ref] < 1e9 else "no op-amp is loaded"
    return f"In the passband the input impedance is {source} or more, and {heaviest}."
