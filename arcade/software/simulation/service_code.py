"""One request to a product, as code for the register machine.

A request never waits for a failure. It carries the probability of having come this far as its weight, and
each failure takes its part of that: to the result, or to the `catch` that will run with it. Every arm of a
`chance` runs too. Where paths meet again with different values, one set is drawn by their weights.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple, assert_never

from arcade.model import expr as ex
from arcade.model.elaborate.arithmetic import compare
from arcade.model.expr import Expr
from arcade.model.software import elements as sw
from arcade.model.walk import leaves, postorder
from arcade.software import environments
from arcade.software.environments import Environment
from arcade.software.simulation.assembler import Assembler, Label
from arcade.software.simulation.liveness import (
    Names,
    Setting,
    between_rounds,
    expressions,
    needed,
    read_by,
    targets,
)
from arcade.software.simulation.machine import CHOICES, FIRST_RESULT, WEIGHT, Code, Op
from arcade.support.errors import ArcadeError, ModelError, model_error

# What is missing from 1 when floats such as three times 1/3 are added exactly.
_ROUNDING = ex.const(3e-16)


class Source(NamedTuple):
    type: str
    place: str


class _Meeting(NamedTuple):
    """The paths that have come to one place: the registers of their weight, and of the values of one."""

    weight: int
    values: list[int]


class _Entry(NamedTuple):
    label: Label
    way_back: int
    names: defaultdict[str, int]
    returned: _Meeting


class _Lotteries(NamedTuple):
    """A value that is drawn afresh refers to the address of its code, and then the values that it reads."""

    # The registers that say where the next is to go, and those by which a draw is called.
    top: int
    drawn_from: int
    drawn: int
    way_back: int
    # Per `Afresh`: the last one that it made in this request, or 0.
    latest: list[int]


class ProductCode:
    """The results of `code` are the success, the failure by each of `sources`, and then marks.

    Each way that a draw or a condition can go has a mark, which tells whether the request went that way.
    """

    def __init__(self, product: sw.Product) -> None:
        self.product = product
        bodies = [(product.user, "", scenario.body) for scenario in product.usage]
        services: dict[tuple[str, str], sw.ServiceEffect] = {}
        sources: dict[Source, None] = {}
        # By node and name, the condition under which each is available.
        self.resources: dict[tuple[str, str], Expr] = {}
        for instance, name, body in bodies:  # The loop also adds to the list.
            for step in sw.steps(body):
                if isinstance(step, sw.InternalAction):
                    for resource in step.resources:
                        self.resources[instance.node, resource] = product.nodes[instance.node].resources[
                            resource
                        ]
                    kinds = (*step.resources, *dict(step.failures))
                    sources |= {_source(instance, name, kind): None for kind in kinds}
                elif isinstance(step, sw.ExternalCall):
                    callee, link = self.route(instance, step)
                    sources |= {_loss(link): None} if link else {}
                    if (callee.name, step.service) not in services:
                        service = services[callee.name, step.service] = callee.services[step.service]
                        bodies.append((callee, step.service, service.body))
        self.sources = list(sources)
        exprs = (expr for _, _, body in bodies for step in sw.steps(body) for expr in expressions(step))
        self.named = {float(leaf): leaf.exact for leaf in leaves(exprs, "name")}
        self.out = out = Assembler(1 + len(sources), len(self.resources))
        self.tallies = {source: FIRST_RESULT + 1 + n for n, source in enumerate(sources)}
        self.down = {key: FIRST_RESULT + 1 + len(sources) + n for n, key in enumerate(self.resources)}
        # By failure type, the register that names the weight of the `catch` that it would go to.
        self.handlers = defaultdict[str, int](out.register)
        # No service reaches itself, so one set of registers serves all its calls.
        self.entries = {key: self.entry(service.body) for key, service in services.items()}
        self.lotteries = _Lotteries(out.register(), out.register(), out.register(), out.register(), [])
        out.jump(reset := Label())
        start = out.place(Label())
        self._usage()
        for (owner, name), service in services.items():
            entry = self.entries[owner, name]
            out.place(entry.label)
            _Service(self, product.instances[owner], name, entry).write(service.body)
            out.emit(Op.GO_TO, entry.way_back)
        out.place(reset)
        latest = self.lotteries.latest
        out.move([self.lotteries.top, *latest], [out.free, *[out.zero] * len(latest)])
        out.jump(start)
        self.code: Code = out.code()

    def route(
        self, caller: sw.DeployedInstance, call: sw.ExternalCall
    ) -> tuple[sw.DeployedInstance, sw.Link | None]:
        callee = self.product.instances[caller.roles[call.role] or ""]
        is_remote = caller.node not in (callee.node, sw.NOWHERE)
        return callee, self.product.links[caller.node, callee.node] if is_remote else None

    def entry(self, body: sw.Actions) -> _Entry:
        new = self.out.register
        width = max((len(s.values) for s in sw.steps(body) if isinstance(s, sw.ReturnAction)), default=0)
        return _Entry(Label(), new(), defaultdict(new), _Meeting(new(), [new() for _ in range(width)]))

    def _usage(self) -> None:
        out, usage = self.out, self.product.usage
        total = ex.add(*(scenario.probability for scenario in usage))
        for scenario in usage:
            if scenario.probability.value:
                out.move([WEIGHT], [out.constant(ex.divide(scenario.probability, total).exact)])
                _Service(self, self.product.user, "", self.entry(scenario.body)).write(scenario.body)
                out.emit(Op.ADD, FIRST_RESULT, FIRST_RESULT, WEIGHT)
        out.emit(Op.END)


def _source(instance: sw.DeployedInstance, service: str, kind: str) -> Source:
    return Source(kind, f"{instance.name}.{service}: {kind}" if service else f"{instance.name}: {kind}")


def _loss(link: sw.Link) -> Source:
    return Source(sw.NETWORK, f"link {link.name}")


class _Service:
    """Writes the steps of one service. `after` names the values that may be read once a step is done."""

    def __init__(
        self,
        whole: ProductCode,
        instance: sw.DeployedInstance,
        name: str,
        entry: _Entry,
        *,
        is_draw: bool = False,
    ) -> None:
        self._whole, self._out, self._instance, self._name = whole, whole.out, instance, name
        self._names, self._returned, self._is_draw = entry.names, entry.returned, is_draw

    def write(self, body: sw.Actions) -> None:
        out, weight = self._out, self._returned.weight
        out.move([weight], [out.zero])
        self._body(body, frozenset())
        out.emit(Op.ADD, WEIGHT, WEIGHT, weight)

    def _body(self, body: sw.Actions, after: Names) -> None:
        later, end = [after], Label()
        for step in body[:0:-1]:
            later.append(needed((step,), later[-1]))
        for step, names in zip(body, reversed(later), strict=False):
            self._step(step, names)
            if step is not body[-1] and not isinstance(step, Setting):
                self._out.emit(Op.JUMP_UNLESS, end, WEIGHT)
        self._out.place(end)

    def _step(self, step: sw.ServiceAction, after: Names) -> None:
        out = self._out
        if isinstance(step, Setting) and step.target not in after:
            return
        if not isinstance(step, sw.GuardedBranch | sw.Afresh):
            for test in postorder(list(expressions(step))):
                if test.op in ("less", "equal"):
                    for register in self._registers([test, ex.not_(test)]):
                        out.mark(register)
        match step:
            case sw.Afresh():
                self._afresh(step)
            case sw.Use():
                self._use(step)
            case sw.InternalAction():
                self._work(step)
            case sw.ExternalCall():
                self._call(step)
            case sw.Assign():
                out.move([self._names[step.target]], self._values([step.value], step))
            case sw.Draw():
                shares = self._shares([p for _, p in step.outcomes], step, complete=True)[:-1]
                for number in self._choose(shares):
                    out.move([self._names[step.target]], self._values(step.outcomes[number][:1], step))
            case sw.ReturnAction():
                values = self._values(step.values, step)
                self._arrive(self._returned._replace(values=self._returned.values[: len(values)]), values)
                out.move([WEIGHT], [out.zero])
            case sw.LoopAction():
                self._loop(step, after)
            case sw.GuardedBranch():
                end = Label()
                for test, arm in step.arms:
                    with out.only_if(*self._values([test], step)):
                        out.mark(out.one)
                        self._body(arm, after)
                        out.jump(end)
                if step.arms:
                    out.mark(out.one)
                self._body(step.otherwise, after)
                out.place(end)
            case sw.ProbabilisticBranch():
                shares = self._shares([p for p, _ in step.arms], step)
                arms = sw.bodies(step)
                if self._changed(step, after) and all(isinstance(s, Setting) for arm in arms for s in arm):
                    for number in self._choose(shares):  # They cannot fail, and only one would be kept.
                        self._body(arms[number], after)
                else:
                    self._each(step, [out.apply(Op.MULTIPLY, WEIGHT, share) for share in shares], after)
            case sw.RecoveryAction():
                self._try(step, after)
            case _:
                assert_never(step)

    def _choose(self, shares: Sequence[int]) -> Iterator[int]:
        for number in self._out.choose(shares):
            if shares[number] != self._out.zero:
                self._out.mark(self._out.one)
            yield number

    def _registers(self, exprs: Sequence[Expr]) -> list[int]:
        return self._out.values(exprs, lambda leaf: self._names[leaf.data])

    def _error(
        self, step: sw.ServiceAction, check: Callable[[Environment], object]
    ) -> Callable[[Any], ArcadeError]:
        """The exact prediction's own check puts it in words."""
        read = [(name, self._names[name]) for name in sorted(read_by(expressions(step)))]

        def error(cells: Any) -> ArcadeError:
            values = [(name, float(cells["high"][n])) for name, n in read if cells["low"][n] < math.inf]
            try:
                check(tuple((name, self._whole.named.get(value, value)) for name, value in values))
            except ModelError as found:
                return found
            return model_error("a value here is undefined, or out of its range", step.position)

        return error

    def _values(self, exprs: Sequence[Expr], step: sw.ServiceAction) -> list[int]:
        out, found = self._out, self._registers(exprs)
        for expr, register in zip(exprs, found, strict=True):
            if expr.value is None and any(
                n.op in ("divide", "power", "log", "exp") for n in postorder([expr])
            ):
                error = self._error(step, partial(environments.evaluate, expr, position=step.position))
                out.require(out.apply(Op.EQUAL, register, register), 1.0, error)
        return found

    def _shares(
        self, chances: Sequence[Expr], step: sw.ServiceAction, *, complete: bool = False
    ) -> list[int]:
        """Of outcomes that exclude each other, and last of all what they leave of 1."""
        out, total = self._out, ex.add(*chances)
        rest = ex.subtract(ex.ONE, total)
        rest = ex.if_(ex.less(rest, _ROUNDING if len(chances) > 1 else ex.ZERO), ex.ZERO, rest)
        several = len(chances) > 1 or complete
        *shares, total_register, rest_register = self._registers([*chances, total, rest])
        check = partial(
            environments.exclusive_probabilities, chances, position=step.position, complete=complete
        )
        for chance, share in zip(chances, shares, strict=True):
            if chance.value is None:
                out.require(share, 1.0, self._error(step, check))
        if total.value is None and several:
            least = 1 - sw.SUM_TOLERANCE if complete else 0.0
            excess = out.apply(Op.ADD, total_register, out.constant(-least))
            out.require(excess, 1 + sw.SUM_TOLERANCE - least, self._error(step, check))
        return [*shares, rest_register]

    def _afresh(self, step: sw.Afresh) -> None:
        out, lotteries = self._out, self._whole.lotteries
        draw, written, changed, end = Label(), Label(), Label(), Label()
        read = sorted(needed(step.draws, read_by([step.value])))
        out.jump(written)
        out.place(draw)
        inner = _Service(
            self._whole, self._instance, self._name, entry := self._whole.entry(()), is_draw=True
        )
        out.load([entry.names[name] for name in read], lotteries.drawn_from, 1)
        inner._body(step.draws, read_by([step.value]))
        out.move([lotteries.drawn], inner._values([step.value], step))
        out.emit(Op.GO_TO, lotteries.way_back)
        out.place(written)
        # Like ones are one, so that a loop can see that nothing changed.
        lotteries.latest.append(latest := out.register())
        values, held = [self._names[name] for name in read], [out.register() for _ in read]
        out.emit(Op.JUMP_UNLESS, changed, latest)
        out.load(held, latest, 1)
        for now, then in zip(values, held, strict=True):
            out.emit(Op.JUMP_IF_DIFFERENT, changed, now, then)
        out.jump(end)
        out.place(changed)
        out.emit(Op.REFER, latest, lotteries.top)
        out.push(lotteries.top, [out.address(draw), *values])
        out.place(end)
        out.move([self._names[step.target]], [latest])

    def _use(self, step: sw.Use) -> None:
        out, lotteries, source = self._out, self._whole.lotteries, self._names[step.source]
        # One draw may need another by the same code, which would overwrite its values.
        saved = [lotteries.way_back, *self._names.values()] if self._is_draw else []
        out.move([lotteries.drawn, lotteries.drawn_from], [source, source])
        with out.only_if(out.apply(Op.IS_REFERENCE, source, out.zero)):
            out.push(lotteries.top, saved)
            out.call(out.apply(Op.LOAD, source, out.zero), lotteries.way_back)
            out.emit(Op.ADD, lotteries.top, lotteries.top, out.constant(-float(len(saved))))
            out.load(saved, lotteries.top)
        out.move([self._names[step.target]], [lotteries.drawn])

    def _fail(self, source: Source, share: int) -> None:
        lost = self._out.apply(Op.MULTIPLY, WEIGHT, share)
        self._out.emit(Op.FAIL, self._whole.tallies[source], self._whole.handlers[source.type], lost)

    def _work(self, work: sw.InternalAction) -> None:
        out, end = self._out, Label()
        down = {name: self._whole.down[self._instance.node, name] for name in work.resources}
        if down:
            with out.only_if(count := reduce(partial(out.apply, Op.ADD), down.values())):
                for name, is_down in down.items():
                    self._fail(
                        _source(self._instance, self._name, name), out.apply(Op.DIVIDE, is_down, count)
                    )
                out.move([WEIGHT], [out.zero])
                out.jump(end)
        if work.failures:
            *shares, rest = self._shares([p for _, p in work.failures], work)
            for (kind, _), share in zip(work.failures, shares, strict=True):
                self._fail(_source(self._instance, self._name, kind), share)
            out.emit(Op.MULTIPLY, WEIGHT, WEIGHT, rest)
        out.place(end)

    def _send(self, link: sw.Link | None) -> None:
        if link:
            lost = link.failure_probability
            self._fail(_loss(link), self._out.constant(lost.exact))
            self._out.emit(Op.MULTIPLY, WEIGHT, WEIGHT, self._out.constant(ex.subtract(ex.ONE, lost).exact))

    def _call(self, call: sw.ExternalCall) -> None:
        out, (callee, link) = self._out, self._whole.route(self._instance, call)
        entry = self._whole.entries[callee.name, call.service]
        self._send(link)
        with out.only_if(WEIGHT):
            arguments = self._values(list(call.arguments.values()), call)
            out.move([entry.names[name] for name in call.arguments], arguments)
            out.call(out.address(entry.label), entry.way_back)
            out.move([self._names[name] for name in call.targets], entry.returned.values[: len(call.targets)])
            self._send(link)

    def _changed(self, step: sw.ServiceAction, among: Names) -> list[int]:
        written = {name for inner in sw.steps((step,)) for name in targets(inner)}
        return [self._names[name] for name in sorted(written & among)]

    def _arrive(self, meeting: _Meeting, values: Sequence[int]) -> None:
        out, differ, end = self._out, Label(), Label()
        if values:
            for kept, value in zip(meeting.values, values, strict=True):
                out.emit(Op.JUMP_IF_DIFFERENT, differ, kept, value)
            out.jump(end)
            out.place(differ)
            out.emit(Op.JUMP_UNLESS, end, WEIGHT)
            with out.only_if(out.apply(Op.CHOOSE, WEIGHT, meeting.weight)):
                out.move(meeting.values, values)
            out.place(end)
        out.emit(Op.ADD, meeting.weight, meeting.weight, WEIGHT)

    def _each(
        self,
        step: sw.ServiceAction,
        weights: Sequence[int],
        after: Names,
        before_arm: Callable[[int], None] = lambda _: None,
    ) -> None:
        """Runs each body of the step with its weight, from the values as they are now."""
        out, kept, given = self._out, self._changed(step, after), self._changed(step, needed((step,), after))
        saved, meeting = (
            out.copies(given),
            _Meeting(out.copies([out.zero])[0], [out.register() for _ in kept]),
        )
        for number, (weight, arm) in enumerate(zip(weights, sw.bodies(step), strict=True)):
            before_arm(number)
            with out.only_if(weight):
                out.move([WEIGHT, *given], [weight, *saved])
                self._body(arm, after)
                self._arrive(meeting, kept)
        out.move([WEIGHT, *kept], [meeting.weight, *meeting.values])

    def _try(self, block: sw.RecoveryAction, after: Names) -> None:
        out = self._out
        weights = out.copies([WEIGHT, *[out.zero] * len(block.catches)])
        outer = []
        for catch, weight in zip(block.catches[::-1], weights[:0:-1], strict=True):
            handlers = [self._whole.handlers[kind] for kind in dict.fromkeys(catch.types)]
            outer.append((handlers, out.copies(handlers)))
            out.move(handlers, [out.constant(float(weight))] * len(handlers))
        self._each(block, weights, after, lambda number: out.move(*outer[-number]) if number else None)

    def _count(self, loop: sw.LoopAction) -> int:
        out, count = self._out, loop.count
        whole = ex.floor(ex.add(count, ex.const(0.5)))
        rounds, is_off = self._registers([whole, compare(["!="], [count, whole])])
        if count.value is None:
            error = self._error(loop, partial(environments.count_of, loop))
            out.require(is_off, 0.0, error)
            out.require(rounds, math.nextafter(math.inf, 0), error)
        return rounds

    def _loop(self, loop: sw.LoopAction, after: Names) -> None:
        """After a round that drew nothing and changed nothing, one more stands for all that are left."""
        out, top, end = self._out, Label(), Label()
        between = between_rounds(loop, after)
        watched = [CHOICES, *self._changed(loop, between)]
        left, is_last, at_end = out.copies([self._count(loop), out.zero, out.zero])
        out.place(top)
        out.emit(Op.JUMP_UNLESS, end, left)
        out.emit(Op.JUMP_UNLESS, end, WEIGHT)
        weight, *before = out.copies([WEIGHT, *watched])
        self._body(loop.body, between)
        out.emit(Op.ADD, left, left, out.constant(-1.0))
        for now, then in zip(watched, before, strict=True):
            out.emit(Op.JUMP_IF_DIFFERENT, top, now, then)
        with out.only_if(is_last):
            out.move([WEIGHT], [at_end])
            out.jump(end)
        out.emit(Op.JUMP_UNLESS, top, out.apply(Op.LESS, out.one, left))
        passes = out.apply(Op.DIVIDE, WEIGHT, weight)
        all_pass, leaves_loop = out.apply(Op.POWER, passes, left), out.difference(out.one, passes)
        out.emit(Op.MULTIPLY, at_end, WEIGHT, all_pass)
        with out.only_if(leaves_loop):
            out.emit(Op.DIVIDE, left, out.difference(out.one, all_pass), leaves_loop)
        out.emit(Op.MULTIPLY, WEIGHT, WEIGHT, left)
        out.move([left, is_last], [out.one, out.one])
        out.jump(top)
        out.place(end)
