"""How long `synth design` takes on four hard jobs, beside a released commit in the same run.

    python benchmarks/choice_speed.py [--against 10a9b0f] [--runs 3]

Each time is the CPU time of a fresh process, with its start and with ngspice, and is the least of the runs.
"""

import argparse
import io
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
JOBS = {
    "anti-alias.toml": "netlists/anti-alias.toml",
    "a yield out of reach, active": "--passband 1k --stopband 1.5k --ripple 0.1 --attenuation 60 --target-yield 99",
    "a yield out of reach, passive": (
        "--passband 10.6M,10.8M --stopband 10.2M,11.2M --ripple 1 --attenuation 30 --inductor-q 150 --target-yield 95"
    ),
    "a band-pass with level delay": (
        "--family auto --passband 10M,50M --stopband 3M,100M --ripple 1 --attenuation 30 --delay-variation 5n"
    ),
}


def seconds(tree: Path, arguments: str, out: str) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    command = [sys.executable, "-m", "synth", "design", *arguments.split(), "-o", out]
    before = used()
    done = subprocess.run(command, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)}, capture_output=True, text=True)
    if done.returncode not in (0, 1) or "SPEC" not in done.stdout:
        sys.exit(done.stderr)
    return used() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", default="10a9b0f", help="the commit to compare with")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    jobs = {name: f"{flags} --no-report" for name, flags in JOBS.items()}
    jobs["anti-alias.toml, with its report"] = JOBS["anti-alias.toml"]
    with tempfile.TemporaryDirectory() as folder:
        release = Path(folder, "release")
        archive = subprocess.run(["git", "archive", arguments.against], cwd=ROOT, capture_output=True, check=True)
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(release, filter="data")
        subprocess.run([sys.executable, "-m", "compileall", "-q", release / "synth", ROOT / "synth"], check=True)
        print(f"| job | {arguments.against} | now | ratio |\n|---|---|---|---|")
        for name, flags in jobs.items():
            runs = [[seconds(tree, flags, f"{folder}/out") for tree in (release, ROOT)] for _ in range(arguments.runs)]
            then, now = map(min, zip(*runs, strict=True))
            print(f"| {name} | {then:.1f} s | {now:.1f} s | {now / then:.2f} |", flush=True)


if __name__ == "__main__":
    main()
