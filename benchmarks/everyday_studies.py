"""Times the questions of docs/questions.md and others like them, beside Storm where it can be asked."""

import argparse
import json
import re
import sys
import tempfile
from pathlib import Path

from large_models import STORM_TOLERANCE, storm
from processes import ARCADE, median_run, print_row, run

HERE = Path(__file__).parent
EXAMPLES, MODELS = HERE.parent / "examples", HERE / "everyday"
# 3.1 million designs.
STATIONS = " ".join(f"--vary={name}=1:42:1" for name in ("rinsers", "fillers", "cappers", "labellers"))
COMMANDS = {
    EXAMPLES / "overpressure_trip.arc": ["availability", "availability --interval --time=10y", "frequency"],
    EXAMPLES / "disk_array.arc": ["reliability --repair --time=5y", "mttf --repair"],
    EXAMPLES / "cloud_service.arc": ["availability", "frequency", "downtime --time=30d --budget=43min"],
    EXAMPLES / "pump_house.arc": ["availability", "frequency", "cost"],
    EXAMPLES / "bottling_line.arc": [
        f"optimize {STATIONS} --minimize=price --at-least={target}" for target in ("0.9999", "0.999999999999")
    ],
    MODELS / "fans.arc": ["availability", "frequency", "reliability --repair --time=1y"],
    MODELS / "blades.arc": ["availability", "cost"],
    MODELS / "mesh.arc": [
        "availability --set=side=3",
        "availability --set=side=6",
        "availability",
        "frequency",
    ],
    MODELS / "detectors.arc": ["availability", "availability --interval --time=5y", "frequency"],
}

# The files of a model, and the arguments of a command.
Row = tuple[list[Path], list[str]]


def rows_of(table: Path) -> list[Row]:
    rows = json.loads(table.read_text(encoding="utf-8"))
    names = ([row["model"]] if isinstance(row["model"], str) else row["model"] for row in rows)
    return [
        ([table.parent / name for name in files], row["args"]) for files, row in zip(names, rows, strict=True)
    ]


def timed(files: list[Path], args: list[str], options: argparse.Namespace) -> bool:
    """Prints the row, and says whether it has an answer that Storm does not dispute."""
    command = [ARCADE, *args, *map(str, files), "--json"]
    run(command, 600)  # Fills Numba's cache, so that every timed run is warm.
    ours = median_run(command, 600, options.repeats)
    result = json.loads(ours.output)["results"][0] if ours.output else {}
    answer, peer, agrees = None, "", True
    if result.get("value") is not None:
        answer = min(float(result[key]) for key in ("value", "complement") if result.get(key) is not None)
    if answer is not None and len(files) == 1 and options.limit and args[0] != "optimize":
        with tempfile.TemporaryDirectory() as folder:
            peer, its_answer = storm(files[0], args, Path(folder), options.limit)
        agrees = its_answer is None or abs(its_answer - answer) <= result["error"] + STORM_TOLERANCE * answer
    shown = "" if answer is None else f"{answer:.4e}"
    print_row(
        files[0].stem, f"`{' '.join(args)}`", result.get("method", ""), shown,
        ours.time_text, f"{ours.megabytes:.0f} MB", peer + " DISAGREES" * (not agrees),
    )  # fmt: skip
    return bool(result) and agrees


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--table", type=Path, help="time the rows of a table like those in tests/cases instead"
    )
    parser.add_argument("--only", default="", help="a regular expression for the model and its command")
    parser.add_argument(
        "--repeats", type=int, default=3, help="runs of each quick command; the median counts"
    )
    parser.add_argument("--limit", type=float, default=20, help="seconds that Storm gets; 0 leaves it out")
    options = parser.parse_args()
    own = [([model], command.split()) for model, commands in COMMANDS.items() for command in commands]
    print_row("Model", "Command", "Method", "Answer", "Time", "Memory", "Storm", is_header=True)
    outcomes = [
        timed(files, args, options)
        for files, args in (rows_of(options.table) if options.table else own)
        if re.search(options.only, " ".join([files[0].name, *args]))
    ]
    sys.exit(not all(outcomes))


if __name__ == "__main__":
    main()
