"""Storm's mean unavailability of examples/database.arc over its three uncertain rates.

python storm_samples.py whole|split SAMPLES

A parametric chain is built once, and instantiated at each draw.
`whole` has the chain of the system. `split` is what an expert would write: one small
chain for each kind of part, and their product by hand.
It prints the mean, its 95% error, and the seconds per draw.
"""

import math
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

import stormpy
import stormpy.pars

# Of each kind of part: how many there are, their components, and the mean and the error factor of the rate.
PARTS = [(1, 2, 1 / 2000, 3), (2, 2, 1 / 2000, 3), (6, 4, 1 / 6000, 2)]


def chain(parts: list[tuple[int, int]], folder: str):
    """Gives the unavailability from the rates. A part is its number of components and that of its rate."""
    lines = ["ctmc", *(f"const double r{kind};" for kind in range(len(PARTS)))]
    lines += [
        f"module m{i}\n x{i} : [0..{n}];\n [] x{i}<{n} -> ({n}-x{i})*r{kind} : (x{i}'=x{i}+1);\n"
        f" [] x{i}>0 -> 1 : (x{i}'=x{i}-1);\nendmodule"
        for i, (n, kind) in enumerate(parts)
    ]
    path = Path(folder, "model.sm")
    path.write_text(
        "\n".join([*lines, f'label "down" = {" | ".join(f"x{i}>=2" for i in range(len(parts)))};'])
    )
    program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
    properties = stormpy.parse_properties('S=? ["down"]', program)
    parametric = stormpy.build_model[stormpy.RationalFunction](program, properties)
    parameters, instantiator = parametric.collect_all_parameters(), stormpy.pars.ModelInstantiator(parametric)

    def unavailability(rates: list[float]) -> float:
        model = instantiator.instantiate(
            {p: stormpy.RationalFunctionCoefficient(rates[int(p.name[1:])]) for p in parameters}
        )
        found = stormpy.model_checking(model, properties[0], only_initial_states=True)
        return found.get_value(model.initial_states[0])

    return unavailability


def main() -> None:
    way, samples = sys.argv[1], int(sys.argv[2])
    with tempfile.TemporaryDirectory() as folder:
        if way == "whole":
            parts = [(n, kind) for kind, (count, n, *_) in enumerate(PARTS) for _ in range(count)]
            chains = [(1, chain(parts, folder))]
        else:
            chains = [(count, chain([(n, kind)], folder)) for kind, (count, n, *_) in enumerate(PARTS)]
    sigmas = [(mean, math.log(factor) / 1.6448536269514727) for *_, mean, factor in PARTS]
    draw, found, began = random.Random(0).lognormvariate, [], time.perf_counter()
    for _ in range(samples):
        rates = [mean * draw(-(sigma**2) / 2, sigma) for mean, sigma in sigmas]
        found.append(-math.expm1(sum(count * math.log1p(-solve(rates)) for count, solve in chains)))
    seconds = (time.perf_counter() - began) / samples
    print(statistics.mean(found), 1.96 * statistics.stdev(found) / math.sqrt(samples), seconds)


if __name__ == "__main__":
    main()
