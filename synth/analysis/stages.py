"""Each stage's f0 and Q as built, and their exact sensitivities to its parts.

d ln det A has a residue of -dp at each pole p. Summing it around a small circle gives the motion of the poles
inside, also of a double pole (Q = 1/2), where each one alone has no derivative.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from synth.analysis.sweep import pole_grid
from synth.arrays import Complexes, Floats, decibels
from synth.circuit.circuit import SUPPORT_FORMS, Circuit
from synth.circuit.models import Models
from synth.circuit.rewiring import half_circuit
from synth.mask.mask import Mask
from synth.solver.accurate import Solver
from synth.solver.network import build_network
from synth.solver.poles import circuit_poles, dense_pencil, inverses

_TURNS = np.exp(2j * math.pi * (np.arange(24) + 0.5) / 24)
_RADIUS = 0.3
"""As a share of the distance to the next pole. The sum's error is this to the power of the number of points."""
_DOUBLE = 1e-3
"""Two poles that are nearer than this share of their size go into one circle."""
_PEAK_DENSITY = 12.0
_NOTCH_SPANS = (0.5, 1e-2, 2e-4)
"""Ever closer sweeps around a notch, each a few steps of the one before."""


@dataclass(frozen=True)
class StageSensitivity:
    block: int
    form: str
    f0_hz: float
    q: float | None
    """None for a first-order stage, and for one with no damping at all."""
    of_f0: dict[str, float]
    """d ln f0 / d ln value, by part."""
    of_q: dict[str, float]
    f0_spread_percent: float
    q_spread_percent: float
    """Root-sum-squares over the parts' tolerances."""


def stage_sensitivities(circuit: Circuit, near_hz: float) -> tuple[StageSensitivity, ...]:
    """Of each stage of a cascade that has poles, unloaded. A ladder's arms load each other and are no stages."""
    count = len(circuit.blocks) if circuit.opamps or circuit.is_plain_rc else 0
    stages = (
        _stage(circuit, block, near_hz) for block in range(count) if circuit.blocks[block].form not in SUPPORT_FORMS
    )
    return tuple(stage for stage in stages if stage)


def _stage(circuit: Circuit, block: int, near_hz: float) -> StageSensitivity | None:
    stage = circuit.block_alone(block)
    if all(part.kind == "R" for part in stage.parts):
        return None
    own, others = _split_poles(stage, near_hz)
    if not own.size:
        return None
    of_sum, of_log_product = _pole_motion(stage, own, others)
    omega, damping = math.prod(abs(own) ** (1 / len(own))), -own.real.sum()
    of_f0 = of_log_product.real / len(own)
    has_q = len(own) == 2 and damping != 0
    of_q = of_f0 + of_sum.real / damping if has_q else np.zeros_like(of_f0)
    refs = [part.ref for part in stage.parts]
    return StageSensitivity(
        block,
        circuit.blocks[block].form,
        float(omega / (2 * math.pi)),
        float(omega / damping) if has_q else None,
        dict(zip(refs, of_f0.tolist(), strict=True)),
        dict(zip(refs, of_q.tolist(), strict=True)) if has_q else {},
        float(100 * np.linalg.norm(of_f0 * stage.tolerances)),
        float(100 * np.linalg.norm(of_q * stage.tolerances)),
    )


def _split_poles(stage: Circuit, near_hz: float) -> tuple[Complexes, Complexes]:
    """The one or two poles that the stage is there to make, and the rest, which op-amps and parasitics add."""
    differential = half_circuit(stage) if stage.input.is_balanced else stage
    ideal = circuit_poles(replace(differential, models=Models()), near_hz)
    ideal = ideal[abs(ideal) > 1e-6 * near_hz]
    # A third-order section has a real pole too, and so has a twin-T, where a zero cancels it.
    meant = sorted(ideal, key=lambda pole: (pole.imag == 0, abs(pole)))[:2]
    rest = list(circuit_poles(stage, near_hz))
    own = [rest.pop(int(np.argmin(abs(np.array(rest) - pole)))) for pole in meant]
    # A slow op-amp can draw a real pole into a complex pair with its own.
    lone = [pole for pole in own if pole.imag and pole.conjugate() not in own]
    if lone:
        rest += [pole for pole in own if pole != lone[0]]
        own = [lone[0], rest.pop(int(np.argmin(abs(np.array(rest) - lone[0].conjugate()))))]
    return np.array(own, dtype=complex), np.array(rest, dtype=complex)


def _pole_motion(stage: Circuit, own: Complexes, others: Complexes) -> tuple[Complexes, Complexes]:
    """The derivatives, by each part's logarithm, of the poles' sum and of the logarithm of their product."""
    centres = own.mean(keepdims=True) if abs(own[0] - own[-1]) < _DOUBLE * abs(own[0]) else own
    radii = [
        _RADIUS * abs(np.concatenate([[0], others, np.delete(centres, k)]) - centre).min()
        for k, centre in enumerate(centres)
    ]
    offsets = np.outer(radii, _TURNS)
    s = (centres[:, None] + offsets).ravel()

    network = build_network(stage, pencil=True)
    weights = network.weights(stage.values)

    def matrices(scaled_by: Floats) -> Complexes:
        constant, slope = dense_pencil(network, weights * scaled_by)
        return np.asarray(constant + s[:, None, None] * slope, dtype=complex)

    inverse = inverses(matrices(np.ones(1)))
    traces = [np.einsum("sij,sji->s", inverse, matrices(powers)) for powers in network.exponents(len(stage.parts)).T]
    motion = -np.array(traces) * offsets.ravel() / len(_TURNS)
    return motion.sum(axis=1), (motion / s).sum(axis=1)


@dataclass(frozen=True)
class StageReport:
    """One stage of a cascade, as planned or as built."""

    form: str
    kind: str
    """lowpass, highpass, bandpass, notch or flat."""
    f0_hz: float | None
    q: float | None
    null_hz: float | None
    gain_db: float
    """Where the filter's own gain is stated, so the stages' gains add up to it."""
    peak_db: dict[str, float]
    """The highest level at each op-amp's output over frequency, relative to the input."""
    reason: str
    """Why the form is not the asked one."""
    real_pole_hz: float | None = None
    """A third-order stage's, beside the pair that `f0_hz` and `q` describe."""


def measured_stages(
    planned: Sequence[StageReport], circuit: Circuit, mask: Mask, reference_hz: float
) -> Iterator[StageReport]:
    """Measure each block of a cascade. Its planned notch and real pole tell where to look for the built ones."""
    grid = pole_grid(circuit_poles(circuit, mask.centre_hz), *mask.span_hz, _PEAK_DENSITY)
    solution = Solver(circuit, mask.span_hz).at([float(np.clip(reference_hz, *mask.span_hz)), *grid])

    def level_db(plus: str, minus: str) -> Floats:
        return decibels(solution.voltage(plus, minus))

    levels_db = [0.0, *(float(level_db(block.output_node, block.output_minus)[0]) for block in circuit.blocks)]
    poles = {stage.block: stage for stage in stage_sensitivities(circuit, mask.centre_hz)}
    for block, stage in enumerate(planned):
        opamps = [opamp for opamp in circuit.opamps if opamp.block == block]
        yield replace(
            stage,
            f0_hz=poles[block].f0_hz if block in poles else None,
            q=poles[block].q if block in poles else None,
            null_hz=stage.null_hz and _notch_hz(circuit.block_alone(block), stage.null_hz),
            gain_db=levels_db[block + 1] - levels_db[block],
            peak_db={opamp.ref: float(level_db(*opamp.output_pair).max()) for opamp in opamps},
            real_pole_hz=stage.real_pole_hz and _real_pole_hz(circuit.block_alone(block), stage.real_pole_hz),
        )


def _real_pole_hz(alone: Circuit, near_hz: float) -> float:
    poles_hz = circuit_poles(alone, near_hz) / math.tau
    return float(abs(poles_hz[abs(poles_hz + near_hz).argmin()]))


def _notch_hz(alone: Circuit, near_hz: float) -> float:
    solver = Solver(alone, (near_hz / 2, near_hz * 2))
    for span in _NOTCH_SPANS:
        grid = near_hz * np.exp(np.linspace(-span, span, 101))
        near_hz = float(grid[abs(solver.at(grid).gain).argmin()])
    return near_hz
