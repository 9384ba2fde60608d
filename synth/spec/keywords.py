"""The keys as typed keywords, for editors and type checkers. Written by scripts/write_keys.py: do not edit."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Literal, SupportsFloat, TypedDict

Number = SupportsFloat | str
"""A number of Python's or numpy's in the key's own unit, or text such as `20 kHz`."""


class AnalysisKeys(TypedDict, total=False):
    """Every key but `signal`, which is a waveform to `analyze`."""

    name: str | float | PathLike[str] | None
    """Title. Default: the file's stem."""
    band: Literal["lowpass", "highpass", "bandpass", "bandstop", "diplexer", "crossover"] | str | None
    """Which band passes. Default: from the edges."""
    family: (
        Literal[
            "butterworth",
            "chebyshev",
            "inverse-chebyshev",
            "elliptic",
            "bessel",
            "legendre",
            "optimal",
            "linkwitz-riley",
            "gaussian",
            "custom",
            "auto",
        ]
        | str
        | None
    )
    """Shape of the response. Default: chebyshev."""
    passband: Number | Sequence[Number] | None
    """Passband edge, or its two edges. Values: one or two of 1 µHz to 10 THz."""
    stopband: Number | Sequence[Number] | None
    """Stopband edge, or its two edges. Values: one or two of 1 µHz to 10 THz."""
    ripple: Number | Sequence[Number] | None
    """Most variation in the passband; a band-stop takes one for each side. Values: one or two of 1e-06 dB to 40 dB."""
    attenuation: Number | Sequence[Number] | None
    """Least rejection in the stopband; a band-pass takes one for each side. Values: one or two of 1e-06 dB to 400
    dB."""
    reject: str | Sequence[Number | Sequence[Number | None] | None] | None
    """Stopband steps, each with its least rejection, beside or in place of stopband. Values: up to 200 of `[from,
    to, dB]`."""
    order: Number | None
    """Order of the low-pass prototype; a band filter has twice as many poles. Values: 1 to 64. Default: the least
    that works."""
    cutoff: Number | Sequence[Number] | None
    """With order, in place of passband: where the gain is 3.0103 dB below its peak. Values: one or two of 1 µHz to
    10 THz."""
    center: Number | None
    """With bandwidth or q, in place of two cutoff edges: their geometric mean. Values: 1 µHz to 10 THz."""
    bandwidth: Number | None
    """Width between the -3 dB edges. Values: 1 µHz to 10 THz."""
    q: Number | None
    """In place of bandwidth: center divided by it. Values: 1 m to 1 G."""
    delay: Number | None
    """With order, for a Bessel low-pass: delay at DC. Values: 10 fs to 1 Ms."""
    delay_variation: Number | None
    """Limit on the most group delay less the least, over delay_band. Values: 1 fs to 1 Ms."""
    delay_band: Number | Sequence[Number] | None
    """From and to, for delay_variation. Values: one or two of 0 Hz to 10 THz. Default: the passband."""
    overshoot: Number | None
    """Most overshoot of a low-pass's step response. Values: 0 % to 99%."""
    poles: object | None
    """For family custom, in rad/s; or a file of them. Values: up to 64 of `[real, imaginary]`."""
    zeros: object | None
    """For family custom, in rad/s. Values: up to 64 of `[real, imaginary]`."""
    margin: Literal["balanced", "stopband", "passband"] | str | None
    """Which band gets the selectivity that a whole-number order leaves over. Textbooks give it to the stopband.
    Default: balanced."""
    up_to: Number | None
    """Highest frequency judged. Values: 1 µHz to 1e+15 Hz. Default: 10 × the top edge."""
    topology: (
        Literal["ladder", "coupled-resonator", "crystal-ladder", "sallen-key", "mfb", "state-variable", "auto"]
        | str
        | None
    )
    """Form of the circuit. Default: auto."""
    prefer: Literal["yield", "order"] | str | None
    """The fewest parts that give a good yield, as stated and on the bench; or the least order that meets the spec.
    Default: yield."""
    balanced: bool | str | None
    """Both ports are differential; source and load are then line to line. Values: `true`, `false`. Default: false."""
    source: Number | None
    """Source resistance. Values: 0 Ω to 1 TΩ. Default: passive 50, active 0."""
    load: Number | None
    """Load resistance; auto is the load that the prototype asks for. Values: 1 µΩ to 1 TΩ, `open`, `auto`. Default:
    passive 50, active open."""
    first: Literal["shunt", "series"] | str | None
    """A ladder's first arm. Default: fewest inductors. Only for: ladder."""
    inductance: Number | None
    """The resonators' inductor. Values: 1 pH to 1 kH. Default: a practical value. Only for: coupled-resonator."""
    crystal_frequency: Number | None
    """The crystals' series resonance. Values: 1 kHz to 1 GHz. Only for: crystal-ladder."""
    crystal_inductance: Number | None
    """Their motional inductance. Values: 1 µH to 100 kH. Only for: crystal-ladder."""
    crystal_resistance: Number | None
    """Their motional resistance. Values: 1 mΩ to 1 MΩ. Only for: crystal-ladder."""
    crystal_capacitance: Number | None
    """Their holder capacitance. Values: 10 fF to 1 nF. Only for: crystal-ladder."""
    max_loss: Number | None
    """Most insertion loss in the passband. Values: 0 dB to 400 dB. Only for: passive."""
    return_loss: Number | None
    """Least return loss in the passband. Values: 0.01 dB to 60 dB. Only for: passive."""
    min_input_impedance: Number | None
    """Least magnitude of the input impedance in the passband. Values: 1 mΩ to 1 TΩ."""
    max_opamps: Number | None
    """Most op-amps; each of a dual or a quad counts. Values: 0 to 200. Default: no limit."""
    equal: Literal["capacitors", "resistors"] | str | None
    """One value for these parts in each stage, but for resistors that only set a gain. Default: free. Only for:
    active."""
    gain: Number | None
    """Passband gain. Values: -120 dB to 120 dB. Default: 0. Only for: active."""
    gain_tolerance: Number | None
    """How far the gain may lie from the passband. Values: 0 dB to 120 dB. Default: 0.5. Only for: active."""
    gain_at: Number | None
    """For a custom response: where gain applies, and its curve is counted from. Values: 1 µHz to 10 THz. Default:
    its peak."""
    curve_tolerance: Number | None
    """Most deviation from a custom response with no mask, or from a crossover's side. Values: 0.001 dB to 20 dB.
    Default: 0.5; 1 for a crossover."""
    sum_tolerance: Number | None
    """For a crossover: most deviation of its sum from the textbook's. Values: 0.001 dB to 40 dB. Default: 0.5."""
    curve_band: Number | Sequence[Number] | None
    """The range in which curve_tolerance applies. Values: one or two of 1 µHz to 10 THz. Default: around the poles
    and zeros."""
    resistors: str | PathLike[str] | None
    """Resistor values to choose from. Values: `E3..E192`, `exact`, `FILE.csv`. Default: E96. Only for: active."""
    capacitors: str | PathLike[str] | None
    """Capacitor values to choose from. Values: `E3..E192`, `exact`, `FILE.csv`. Default: E12."""
    inductors: str | PathLike[str] | None
    """Inductor values to choose from; or a toroid such as T50-6, for whole turns. Values: `E3..E192`, `exact`,
    `FILE.csv`, `TOROID`. Default: E12. Only for: passive."""
    library: str | PathLike[str] | None
    """A CSV of real parts to choose from, each with its own model and number."""
    combine: Number | None
    """Most parts in one position; a second is used only where it is needed. Values: 1 to 2. Default: 2."""
    package: Literal["0402", "0603", "0805", "1206", "through-hole"] | str | None
    """Size of the parts on the board; larger where a value or a rating needs it. Default: 0805."""
    resistor_tolerance: Number | None
    """Tolerance of resistors. Values: 0 % to 50%. Default: 1. Only for: active."""
    capacitor_tolerance: Number | None
    """Tolerance of capacitors. Values: 0 % to 50%. Default: 2, or the closest that is sold."""
    inductor_tolerance: Number | None
    """Tolerance of inductors. Values: 0 % to 50%. Default: 2, or the closest that is sold. Only for: passive."""
    crystal_tolerance: Number | None
    """How far a crystal may lie from crystal_frequency. Values: 0 Hz to 1 MHz. Default: 1% of bandwidth. Only for:
    crystal-ladder."""
    part_tolerance: Mapping[str, Number] | Sequence[Sequence[Number]] | None
    """Tolerance of single parts, in percent; it overrides that of their kind. Values: `C1=1, R3=0.1`, each 0 % to
    50%."""
    distribution: Literal["uniform", "normal"] | str | None
    """Spread of values; normal has the tolerance at 3 sigma. Default: uniform."""
    target_yield: Number | None
    """Share of built circuits that must meet the spec. Values: 1% to 99.99%."""
    trim: Number | None
    """Most adjustable parts. Values: 0 to 32. Default: 0."""
    samples: Number | None
    """Circuits drawn for the yield estimate; 0 leaves it out. Values: 0 to 1000000000. Default: 2000."""
    temperature: Number | Sequence[Number] | None
    """Range over which to report drift; values are nominal at 25 °C. Values: one or two of -273 °C to 500 °C."""
    resistor_tempco: Number | None
    """Temperature coefficient of resistors. Values: -10000 ppm/°C to 10000 ppm/°C. Default: 100. Only for: active."""
    capacitor_tempco: Number | None
    """Temperature coefficient of capacitors. Values: -10000 ppm/°C to 10000 ppm/°C. Default: 30."""
    inductor_tempco: Number | None
    """Temperature coefficient of inductors. Values: -10000 ppm/°C to 10000 ppm/°C. Default: 100. Only for: passive."""
    inductor_q: Number | None
    """Q of inductors at the passband edge. Values: 1 to 1 G. Default: lossless. Only for: passive."""
    capacitor_q: Number | None
    """Q of capacitors at the passband edge. Values: 1 to 1 G. Default: lossless."""
    inductor_srf: Number | None
    """Self-resonant frequency of every inductor. Values: 1 µHz to 10 THz. Only for: passive."""
    stray_capacitance: Number | None
    """Capacitance from every node to ground. Values: 0 F to 1 µF."""
    opamp: str | float | PathLike[str] | None
    """The op-amp: ideal, or a name from the catalogue. Default: ideal. Only for: active."""
    opamp_gbw: Number | None
    """Gain-bandwidth product. Values: 1 µHz to 10 THz. Default: the catalogue's. Only for: active."""
    opamp_gain: Number | None
    """Open-loop gain at DC. Values: 20 dB to 240 dB. Default: the catalogue's, or 100. Only for: active."""
    opamp_rout: Number | None
    """Open-loop output resistance. Values: 0 Ω to 1 MΩ. Default: 50. Only for: active."""
    opamp_second_pole: Number | None
    """The open-loop gain's second pole. Values: 1 µHz to 10 THz. Default: the catalogue's, or none. Only for:
    active."""
    opamp_cin: Number | None
    """Capacitance from each input to ground. Values: 0 F to 1 µF. Default: the catalogue's, or none. Only for:
    active."""
    opamp_model: str | PathLike[str] | None
    """A maker's SPICE model, to design with and to check with. Only for: active."""
    opamp_subckt: str | float | PathLike[str] | None
    """The subcircuit to use from opamp_model. Default: its outermost. Only for: active."""
    opamp_pins: str | float | PathLike[str] | None
    """The order of that subcircuit's pins. Default: in+ in- v+ v- out. Only for: active."""
    opamp_supply: Number | None
    """Each of that model's two supply rails. Values: 100 mV to 500 V. Default: 5. Only for: active."""
    supply: Number | Sequence[Number] | None
    """One voltage for a single supply, or the two rails of a split one. Values: one or two of -500 V to 500 V.
    Default: split, within the op-amp's range. Only for: active."""
    power: Number | None
    """Power into the filter, at which its parts are rated. Values: 1 pW to 10 MW. Only for: passive."""
    seed: Number | None
    """Seed of every random choice. Values: 0 to 9007199254740992. Default: 0."""


class SpecKeys(AnalysisKeys, total=False):
    """Every key of a spec. None is a key left out."""

    signal: Number | None
    """Peak input voltage that every amplifier must handle. Values: 1 nV to 1 kV. Default: not judged. Only for:
    active."""
