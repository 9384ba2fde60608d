"""Analog filter synthesis: from a response mask to parts that can be bought, checked in ngspice.

The names in `__all__` are the public interface. Each is imported on first use, so that the command starts at once.
"""

# Not typing's own: the command cannot answer Ctrl-C until this module has run, so it imports nothing.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from synth.approximation.families import chebyshev_polynomial
    from synth.approximation.transfer import TransferFunction
    from synth.approximation.transforms import to_bandpass, to_bandstop, to_highpass, to_lowpass, to_shifted_bandpass
    from synth.errors import InputError, SurroundingsError, SynthError
    from synth.pipeline.main import design
    from synth.pipeline.result import Design, load
    from synth.studies.analyze.main import analyze
    from synth.studies.batch.main import batch
    from synth.studies.compare import compare
    from synth.studies.diagnose.main import diagnose
    from synth.studies.prototype import prototype
    from synth.studies.tune.main import tune
    from synth.web.server import serve

__all__ = [
    "Design",
    "InputError",
    "SurroundingsError",
    "SynthError",
    "TransferFunction",
    "analyze",
    "batch",
    "chebyshev_polynomial",
    "compare",
    "design",
    "diagnose",
    "load",
    "prototype",
    "serve",
    "to_bandpass",
    "to_bandstop",
    "to_highpass",
    "to_lowpass",
    "to_shifted_bandpass",
    "tune",
]

_HOMES = {
    "approximation.families": ("chebyshev_polynomial",),
    "approximation.transfer": ("TransferFunction",),
    "approximation.transforms": ("to_bandpass", "to_bandstop", "to_highpass", "to_lowpass", "to_shifted_bandpass"),
    "errors": ("InputError", "SurroundingsError", "SynthError"),
    "pipeline.main": ("design",),
    "pipeline.result": ("Design", "load"),
    "studies.analyze.main": ("analyze",),
    "studies.batch.main": ("batch",),
    "studies.compare": ("compare",),
    "studies.diagnose.main": ("diagnose",),
    "studies.prototype": ("prototype",),
    "studies.tune.main": ("tune",),
    "web.server": ("serve",),
}


def __getattr__(name: str) -> object:
    from importlib import import_module

    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"synth.{module}"), name)
    raise AttributeError(f"module 'synth' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
