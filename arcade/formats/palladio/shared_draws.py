"""Finds a draw that one request tests or counts more than once. Palladio's analyser would draw it anew."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable
from functools import reduce
from operator import or_

from arcade.formats.palladio.parts import Translated
from arcade.formats.palladio.variables import Draw, Variables
from arcade.model.software import syntax as software
from arcade.model.syntax import Assignment, Node, Number, free_names

# For each local value, how many later tests and counts on one path depend on it. Two stands for any more.
_Uses = Counter[str]


def shared_draws(scenarios: Iterable[Translated], variables: Variables) -> list[Draw]:
    search = _Search(variables)
    for scenario in scenarios:
        search.before(scenario.service.body, Counter(), scenario, ())
    return list(dict.fromkeys(search.found))


class _Search:
    def __init__(self, variables: Variables) -> None:
        self.variables = variables
        self.found: list[Draw] = []
        self._known: dict[Hashable, _Uses] = {}

    def before(
        self, steps: software.Steps, uses: _Uses, owner: Translated, results: tuple[int, ...]
    ) -> _Uses:
        """`results` are the caller's uses of what the service returns."""
        key = id(steps), frozenset(uses.items()), owner, results
        if key not in self._known:
            for step in reversed(steps):
                counts = self._step(step, uses.copy(), owner, results)
                uses = Counter({name: min(count, 2) for name, count in counts.items() if count})
            self._known[key] = uses
        return self._known[key]

    def _mentions(self, value: Node) -> _Uses:
        counts = Counter(name.name for name in free_names([value]))
        return Counter({name: 1 if name in self.variables.rounded else n for name, n in counts.items()})

    def _value(self, value: Node, count: int) -> _Uses:
        if count > 1 and (draw := self.variables.draw_of(value)):
            self.found.append(draw)
        return Counter({name: count * times for name, times in self._mentions(value).items()})

    def _step(self, step: Node, uses: _Uses, owner: Translated, results: tuple[int, ...]) -> _Uses:
        def before(steps: software.Steps, after: _Uses = uses) -> _Uses:
            return self.before(steps, after, owner, results)

        match step:
            case Assignment():
                count = uses.pop(step.name, 0)
                return uses + self._value(step.value, count)
            case software.Return():
                return sum(map(self._value, step.values, results), uses)
            case software.Invocation():
                callee = owner.callees[step.receiver.text, step.service.text]
                wanted = tuple(uses.pop(name.text, 0) for name in step.results)
                inner = self.before(callee.service.body, Counter(), callee, wanted)
                return sum((self._value(given.value, inner[given.name]) for given in step.arguments), uses)
            case software.Loop():
                last = before(step.body)
                earlier = last if step.count == Number(1.0) else before(step.body, last)
                return (uses | last | earlier) + self._mentions(step.count)
            case software.Branch():
                bodies = [*(arm.body for arm in step.arms), step.otherwise or ()]
                tests = reduce(or_, (self._mentions(arm.guard) for arm in step.arms))
                return reduce(or_, map(before, bodies)) + tests
            case software.Try():
                # A catch starts from the values before the try, whose statements may all have run.
                caught = reduce(or_, (before(catch.body) for catch in step.catches))
                return before(step.body) | (before(step.body, Counter()) + caught)
        return uses
