"""A mask and a verdict in design.json."""

from dataclasses import replace
from typing import Any

from synth.export.plain import from_plain, to_plain
from synth.mask.layout import BandLimit, mask_of
from synth.mask.mask import Mask
from synth.mask.quantities import BY_KEY, Attenuation, Delay, InsertionLoss, PassbandGain, ReturnLoss, Ripple
from synth.mask.requirement import Requirement
from synth.mask.verdict import Check, Verdict

_LEVELS: dict[str, type[Requirement]] = {
    "max_loss_db": InsertionLoss,
    "return_loss_db": ReturnLoss,
    "gain_db": PassbandGain,
    "delay_s": Delay,
}


def mask_as_json(mask: Mask, gain_tolerance_db: float) -> dict[str, Any]:
    """`requirements` is the mask. The other fields are a digest of it, and all that an early file has."""

    def bands(quantity: type[Requirement]) -> list[dict[str, Any]]:
        limits = mask.of(quantity, guards=True)
        return [{**to_plain(each.bands[0]), "limit_db": each.limit, "added": each.guard} for each in limits]

    return {
        "passbands": bands(Ripple),
        "stopbands": bands(Attenuation),
        **{name: mask.limit_on(quantity) for name, quantity in _LEVELS.items()},
        "gain_tolerance_db": gain_tolerance_db,
        "derived": mask.derived,
        **({"range_hz": list(mask.range_hz)} if mask.range_hz else {}),
        "requirements": [{"key": each.key, **to_plain(each)} for each in mask.requirements],
    }


def mask_from_json(plain: Any) -> Mask:
    """Raises ValueError if it is none."""
    plain = _table(plain, "mask")
    derived = from_plain(bool, plain.get("derived", False), "mask.derived")
    if "requirements" in plain:
        mask = Mask(tuple(map(_requirement, _tables(plain["requirements"], "mask.requirements"))), derived)
        if plain.get("range_hz"):
            low, high = from_plain(tuple[float, ...], plain["range_hz"], "mask.range_hz")
            mask = replace(mask, range_hz=(low, high))
    else:
        passbands, stopbands = (_band_limits(plain.get(name), f"mask.{name}") for name in ("passbands", "stopbands"))
        if all(each.guard for each in passbands):
            raise ValueError("its mask has no bands")
        names = [name for name in (*_LEVELS, "gain_tolerance_db") if plain.get(name) is not None]
        levels = {name: from_plain(float, plain[name], f"mask.{name}") for name in names}
        mask = mask_of(passbands, stopbands, derived=derived, **levels)
    is_empty = not (mask.passbands and all(term.bands for term in mask.extremes))
    if is_empty or mask.span_hz[0] <= 0 or not all(0 < band.low_hz <= band.high_hz for band in mask.bands):
        raise ValueError("its mask has no bands")
    return mask


def _band_limits(plain: Any, where: str) -> list[BandLimit]:
    return [from_plain(BandLimit, {**each, "guard": each.get("added", False)}, where) for each in _tables(plain, where)]


def _requirement(plain: dict[str, Any]) -> Requirement:
    if (key := from_plain(str, plain.get("key"), "mask.requirements.key")) not in BY_KEY:
        raise ValueError(f"its mask limits {key!r}, which is unknown")
    requirement: Requirement = from_plain(BY_KEY[key], plain, "mask.requirements")
    return requirement


def verdict_as_json(verdict: Verdict) -> dict[str, Any]:
    delays = (check for check in verdict.checks if isinstance(check.requirement, Delay))
    return {
        **verdict.checks_as_json(),
        "stable": verdict.stable,
        "peak_db": verdict.peak_db,
        "dip_db": verdict.dip_db,
        "delay": next(({"asked_s": each.requirement.limit, "measured_s": each.measured} for each in delays), None),
    }


def verdict_from_json(plain: Any, mask: Mask) -> Verdict | None:
    """None where it is not this mask's verdict, or contradicts itself, as after an edit."""
    plain = _table(plain, "verdict")
    stored = _tables(plain.get("checks"), "verdict.checks") + _tables(plain.get("other_checks", []), "verdict.checks")
    if "other_checks" not in plain and plain.get("delay"):
        stored += [_early_delay_check(each, _table(plain["delay"], "verdict.delay")) for each in mask.of(Delay)]
    by_label = {str(each.get("label")): each for each in stored}
    if len(stored) != len(mask.requirements) or set(by_label) != {each.label for each in mask.requirements}:
        return None
    checks = []
    for requirement in mask.requirements:
        entry, suffix = by_label[requirement.label], "_db" * (requirement.unit == "dB")
        names = (f"measured{suffix}", f"margin{suffix}", "at_hz")
        checks.append(Check(requirement, *(from_plain(float, entry.get(n), f"verdict.checks.{n}") for n in names)))
        if entry.get("met", checks[-1].met) != checks[-1].met:
            return None
    stable = from_plain(bool, plain.get("stable"), "verdict.stable")
    peak_db, dip_db = (from_plain(float, plain.get(name), f"verdict.{name}") for name in ("peak_db", "dip_db"))
    return Verdict(tuple(checks), stable, peak_db, dip_db)


def _early_delay_check(requirement: Delay, delay: dict[str, Any]) -> dict[str, Any]:
    measured = from_plain(float, delay.get("measured_s"), "verdict.delay.measured_s")
    margin = requirement.tolerance - abs(measured - requirement.limit)
    return {"label": requirement.label, "measured": measured, "margin": margin, "at_hz": requirement.bands[0].low_hz}


def _table(plain: Any, where: str) -> dict[str, Any]:
    if not isinstance(plain, dict):
        raise ValueError(f"{where} is missing or of the wrong type")
    return plain


def _tables(plain: Any, where: str) -> list[dict[str, Any]]:
    return [_table(each, where) for each in (plain if isinstance(plain, list) else [None])]
