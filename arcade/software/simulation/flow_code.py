"""One run of a flow, as code for the register machine. It goes on with the probability of passing a step."""

from __future__ import annotations

from collections.abc import Mapping

from arcade.model import expr as ex
from arcade.model.expr import Expr
from arcade.model.software.flow_steps import END, Flow
from arcade.software.simulation.assembler import Assembler, Label
from arcade.software.simulation.machine import FIRST_RESULT, WEIGHT, Code, Op


def flow_code(flow: Flow) -> Code:
    """Its results are the success; and then, by step, the failures, the visits and the slopes."""
    size = len(flow.steps)
    out = Assembler(1 + 3 * size, 0)
    labels = {name: Label() for name in (*flow.steps, END)}
    # A step that always fails has a slope too. So a run goes on past the first such step, with this weight.
    spared, stop = out.register(), Label()
    out.move([spared], [out.zero])

    def go_on(targets: Mapping[str, Expr]) -> None:
        possible = sorted(
            (name for name, p in targets.items() if float(p) > 0), key=lambda n: -float(targets[n])
        )
        for number in out.choose([out.constant(targets[name].exact) for name in possible]):
            out.jump(labels[possible[number]])

    go_on(flow.start)
    slopes = []
    for number, (name, step) in enumerate(flow.steps.items()):
        failures, visits, slope = (FIRST_RESULT + 1 + kind * size + number for kind in range(3))
        passes = ex.subtract(ex.ONE, step.fails)
        slopes.append((slope, passes))
        out.place(labels[name])
        out.emit(Op.ADD, visits, visits, WEIGHT)
        out.emit(Op.ADD, slope, slope, out.one)
        out.emit(Op.ADD, failures, failures, out.apply(Op.MULTIPLY, WEIGHT, out.constant(step.fails.exact)))
        out.emit(Op.MULTIPLY, spared, spared if passes.value else WEIGHT, out.constant(passes.exact or 1.0))
        out.emit(Op.MULTIPLY, WEIGHT, WEIGHT, out.constant(passes.exact))
        out.emit(Op.JUMP_UNLESS, stop, out.apply(Op.MAX, WEIGHT, spared))
        go_on(step.targets)
    out.place(stop)
    out.place(labels[END])
    out.move([FIRST_RESULT], [WEIGHT])
    for slope, passes in slopes:
        others = out.apply(Op.DIVIDE, WEIGHT, out.constant(passes.exact)) if passes.value else spared
        out.emit(Op.MULTIPLY, slope, slope, others)
    out.emit(Op.END)
    return out.code()
