"""One spec gives the same parts in another process, whatever arithmetic its processor has."""

import json
import os
import platform
import subprocess
import sys
from pathlib import Path

from numpy._core._multiarray_umath import __cpu_dispatch__

SPECS = [
    # Mirror-symmetric ladders, whose centring starts on a saddle.
    str(Path(__file__).parents[2] / "netlists/if-bandpass.toml"),
    {"passband": 7.3e6, "stopband": 14e6, "ripple": 0.25, "attenuation": 45, "order": 7},
    # Twin parts that gain the same from a closer tolerance, and two stages that are alike.
    {"passband": 1e7, "stopband": 2e7, "ripple": 0.3, "attenuation": 30, "order": 5, "target_yield": 95},
    {"family": "linkwitz-riley", "order": 4, "cutoff": 2e3},
    # Two stages that can take over a third's gain equally well.
    {"family": "butterworth", "topology": "sallen-key", "order": 5, "gain": 12, "ripple": 0.5, "attenuation": 60}
    | {"passband": [122, 185], "stopband": [60.9, 382]},
]
SCRIPT = """
import json, sys
from synth.inputs.files import read_spec
from synth.pipeline.choice import choose
for spec in json.loads(sys.argv[1]):
    print([(part.ref, part.value, part.tolerance) for part in choose(read_spec(spec, {})).judgement.circuit.parts])
"""


def test_the_same_parts_without_vector_instructions_and_with_another_blas_kernel():
    plainest = "Nehalem" if platform.machine() in ("x86_64", "AMD64") else "ARMV8"
    other = {"NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__), "OPENBLAS_CORETYPE": plainest}
    command = [sys.executable, "-c", SCRIPT, json.dumps(SPECS)]
    usual, plain = (
        subprocess.run(command, env=os.environ | changes, capture_output=True, text=True, check=True).stdout
        for changes in ({"OPENBLAS_NUM_THREADS": "1"}, other | {"OPENBLAS_NUM_THREADS": "1", "PYTHONHASHSEED": "1"})
    )
    assert len(usual.splitlines()) == len(SPECS)
    assert plain.splitlines() == usual.splitlines()
