"""Times `arcade uncertainty` beside Storm on a model with repairs, and beside SCRAM on a static tree."""

import argparse
import json
import re
import sys
import tempfile
from pathlib import Path

from processes import ARCADE, median_run, print_row

HERE = Path(__file__).parent
DATABASE = HERE.parent / "examples" / "database.arc"
MISSION = 840
# Storm solves the whole chain so many times, and its time is scaled up.
WHOLE_DRAWS = 3

# The mean of the probability of failure, and its 95% error.
Mean = tuple[float, float]


def static_tree() -> str:
    """The database without repairs, in Open-PSA."""
    rates = {"processor": (1 / 2000, 3), "controller": (1 / 2000, 3), "disk": (1 / 6000, 2)}
    groups = [("processor", 2), *[("controller", 2)] * 2, *[("disk", 4)] * 6]
    top = "".join(f'<gate name="g{g}"/>' for g in range(len(groups)))
    gates, data = [f'<define-gate name="top"><or>{top}</or></define-gate>'], []
    for g, (kind, size) in enumerate(groups):
        inputs = "".join(f'<basic-event name="e{g}_{i}"/>' for i in range(size))
        formula = f"<and>{inputs}</and>" if size == 2 else f'<atleast min="2">{inputs}</atleast>'
        gates.append(f'<define-gate name="g{g}">{formula}</define-gate>')
        law = f'<exponential><parameter name="{kind}"/><system-mission-time/></exponential>'
        data += [f'<define-basic-event name="e{g}_{i}">{law}</define-basic-event>' for i in range(size)]
    for kind, (mean, factor) in rates.items():
        numbers = "".join(f'<float value="{number!r}"/>' for number in (mean, factor, 0.95))
        law = f"<lognormal-deviate>{numbers}</lognormal-deviate>"
        data.append(f'<define-parameter name="{kind}">{law}</define-parameter>')
    tree = f'<define-fault-tree name="database">{"".join(gates)}</define-fault-tree>'
    return f"<opsa-mef>{tree}<model-data>{''.join(data)}</model-data></opsa-mef>"


def row(model: str, tool: str, time: str, mean: Mean | None, ours: Mean | None = None) -> bool:
    agrees = mean is None or ours is None or abs(mean[0] - ours[0]) <= 2 * (mean[1] + ours[1])
    print_row(
        model, tool, time, ("{:.4e} ± {:.1e}".format(*mean) if mean else "") + " DISAGREES" * (not agrees)
    )
    return agrees


def softarc(name: str, args: list[str], options: argparse.Namespace) -> Mean | None:
    command = [ARCADE, "uncertainty", *args, f"--samples={options.samples}", "--json"]
    done = median_run(command, options.limit, options.repeats)
    result = json.loads(done.output)["results"][0] if done.output else None
    mean = (result["complement"], result["error"]) if result else None
    row(name, "SoftArc", done.time_text, mean)
    return mean


def with_repairs(options: argparse.Namespace) -> bool:
    ours = softarc("database", [str(DATABASE)], options)
    script = [sys.executable, str(HERE / "storm_samples.py")]
    split = median_run([*script, "split", str(options.samples)], options.limit, options.repeats)
    mean, error, _ = map(float, split.output.split()[-3:]) if split.output else (0, 0, 0)
    agrees = row("database", "Storm, split by hand", split.time_text, (mean, error) if mean else None, ours)
    whole = median_run([*script, "whole", str(WHOLE_DRAWS)], options.limit, 1)
    time = whole.time_text
    if whole.output:
        seconds = float(whole.output.split()[-1]) * options.samples
        time = f"about {seconds:,.0f} s, scaled from {WHOLE_DRAWS} draws"
    row("database", "Storm, whole", time, None)
    return bool(ours) and agrees


def static(options: argparse.Namespace, folder: Path) -> bool:
    path = folder / "tree.xml"
    path.write_text(static_tree())
    ours = softarc("static tree", [str(path), f"--time={MISSION}"], options)
    flags = f"--bdd --uncertainty true --num-trials {options.samples} --mission-time {MISSION}"
    done = median_run(["scram", *flags.split(), str(path)], options.limit, options.repeats)
    found = re.search(r'<mean value="(\S+)"/>\s*<standard-deviation value="(\S+)"', done.output or "")
    mean = (float(found[1]), 1.96 * float(found[2]) / options.samples**0.5) if found else None
    return row("static tree", "SCRAM", done.time_text, mean, ours) and bool(ours)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=10_000)
    parser.add_argument(
        "--repeats", type=int, default=3, help="runs of each quick command; the median counts"
    )
    parser.add_argument("--limit", type=float, default=300, help="seconds after which a tool is stopped")
    options = parser.parse_args()
    print_row(
        "Model", "Tool", f"Time for {options.samples:,} samples", "Mean, with its 95% error", is_header=True
    )
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(not all([with_repairs(options), static(options, Path(folder))]))


if __name__ == "__main__":
    main()
