"""What the parts of the benchmark share."""

import dataclasses
import json
import subprocess
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]

Figures = dict[str, Any]
# What Google Benchmark says of every run, beside our counters.
BOOKKEEPING = {"name", "run_name", "run_type", "family_index", "per_family_instance_index", "repetitions",
               "repetition_index", "threads", "real_time", "cpu_time", "time_unit"}


class Failed(Exception):
    """A part went wrong."""


class Unavailable(Exception):
    """A part cannot run on this host, or was not asked for."""


@dataclasses.dataclass(frozen=True)
class Setting:
    build: Path
    is_quick: bool  # Each part runs at a size that shows that it works, and measures nothing.
    rounds: int

    @property
    def folder(self) -> Path:
        return self.build / "bench" / ("quick" if self.is_quick else "")


def run(*command: str | Path, stdin: str = "", timeout: float = 60) -> str:
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, timeout=timeout)
    if done.returncode != 0:
        last_line = done.stderr.strip().rpartition("\n")[2]
        raise Failed(f"{' '.join(map(str, command))} ended with status {done.returncode}: {last_line}")
    return done.stdout


def benchmark_command(name: str, setting: Setting) -> list[str | Path]:
    return [setting.build / "sosgate-bench", f"--rounds={setting.rounds}", f"--benchmark_filter=^{name}/",
            f"--shrink={100 if setting.is_quick else 1}", "--benchmark_format=json"]


def figures_in(output: str) -> Figures:
    result = json.loads(output)["benchmarks"][0]
    if "error_message" in result:
        raise Unavailable(result["error_message"])
    return {key: value for key, value in result.items() if key not in BOOKKEEPING}
