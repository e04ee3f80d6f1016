"""The small form that every element is lowered to, and that every back end reads.

A state gives each variable a whole number. A timed command changes it; then the stages of rules run in
order, which settles all immediate consequences. If an urgent command is then enabled, the first such
fires in the same instant, and the rules run again.

Names and positions take no part in comparisons, so networks of like parts are equal.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from arcade.model import expr as ex
from arcade.model.elements import Dates, Law
from arcade.model.expr import Expr
from arcade.model.walk import substitute
from arcade.support.errors import Position

State = tuple[int, ...]
# Pairs of a variable and its new value, all computed from the state before.
Assignments = tuple[tuple[Expr, Expr], ...]


@dataclass(frozen=True)
class Variable:
    """A whole number from 0 to `high`."""

    high: int
    # The element that it belongs to, and what it says of that element.
    owner: str = field(compare=False)
    name: str = field(compare=False)
    # What people would call the closely coupled elements that the owner is one of.
    group: str = field(default="", compare=False)
    # Whether it is above 0 just while components are failed, or parts for them are on order.
    is_fault: bool = field(default=False, compare=False)
    # Whether it counts events of the step just taken, for their costs: see `tallies.py`.
    is_tally: bool = False

    def __str__(self) -> str:
        return f"{self.owner}.{self.name}"


class Outcome(NamedTuple):
    probability: Expr
    assignments: Assignments


@dataclass(frozen=True)
class Command:
    """While `guard` holds, one of the outcomes happens: at `rate` if timed, at once if urgent.

    A "draw" is an urgent command whose result no rule reads. An "input" is caused from outside. One that
    is "dated" fires on its `dates`; a back end first turns it into a form of its own.
    """

    guard: Expr
    rate: Expr
    outcomes: tuple[Outcome, ...]
    kind: Literal["timed", "urgent", "draw", "input", "dated"] = "timed"
    # With a law, the command fires once `rate`, added up over the time in which the guard holds, reaches
    # a sample of the law. The variable `started` is 1 while that sample stands; assigning 0 discards it.
    law: Law | None = None
    started: Expr | None = None
    dates: Dates | None = None
    owner: str = field(default="", compare=False)
    name: str = field(default="", compare=False)
    is_repair: bool = field(default=False, compare=False)
    # Whether it is a test, a renewal or the delivery of a part.
    is_upkeep: bool = field(default=False, compare=False)

    @property
    def is_instant(self) -> bool:
        return self.kind in ("urgent", "draw")

    def reads(self) -> Iterator[Expr]:
        yield self.guard
        yield self.rate
        for outcome in self.outcomes:
            yield from (value for _, value in outcome.assignments)

    def writes(self) -> list[Expr]:
        return [variable for outcome in self.outcomes for variable, _ in outcome.assignments]


class RuleStep(NamedTuple):
    guard: Expr
    assignments: Assignments


@dataclass(frozen=True)
class Rule:
    """An immediate consequence: steps in sequence. No two rules write the same variable."""

    steps: tuple[RuleStep, ...]
    # Whether one run may leave work for another.
    repeats: bool = False
    owner: str = field(default="", compare=False)
    name: str = field(default="", compare=False)
    position: Position | None = field(default=None, compare=False)

    def reads(self) -> Iterator[Expr]:
        for step in self.steps:
            yield step.guard
            yield from (value for _, value in step.assignments)

    def writes(self) -> list[Expr]:
        return [variable for step in self.steps for variable, _ in step.assignments]


class Stage(NamedTuple):
    """Rules that run in order: once, or if they form a cycle, until nothing changes."""

    rules: tuple[Rule, ...]
    repeats: bool

    def steps(self) -> list[RuleStep]:
        return [step for rule in self.rules for step in rule.steps]


class InitialDraw(NamedTuple):
    """The initial distribution of one variable: pairs of a value and its probability."""

    variable: Expr
    distribution: tuple[tuple[int, float], ...]
    # The same probabilities, in which parameters may be symbolic.
    probabilities: tuple[Expr, ...] = ()


@dataclass(frozen=True)
class Network:
    variables: tuple[Variable, ...]
    commands: tuple[Command, ...]
    stages: tuple[Stage, ...]
    # What is asked of each state.
    observed: tuple[Expr, ...]
    # The states to start from, each before the rules have run.
    starts: tuple[State, ...]
    # Drawn independently at every start, before the rules run.
    initial_draws: tuple[InitialDraw, ...] = ()

    @property
    def rules(self) -> list[Rule]:
        return [rule for stage in self.stages for rule in stage.rules]

    @property
    def is_open(self) -> bool:
        """An open network settles only once it has had its first input."""
        return any(command.kind == "input" for command in self.commands)

    @property
    def calendar(self) -> list[Command]:
        """In the order in which they act on a date that they share."""
        return [command for command in self.commands if command.kind == "dated"]

    @property
    def has_tallies(self) -> bool:
        return any(variable.is_tally for variable in self.variables)

    def reads(self) -> list[Expr]:
        """Every expression in the commands and rules."""
        parts: list[Command | Rule] = [*self.commands, *self.rules]
        return [read for part in parts for read in part.reads()]

    def var(self, index: int) -> Expr:
        return ex.var(index, self.variables[index].high)

    def undated(self) -> Network:
        """With dated commands that may fire at any time: for what can happen, and not for when."""
        commands = (replace(c, kind="timed", dates=None) if c.dates else c for c in self.commands)
        return replace(self, commands=tuple(commands))

    def stopping_at(self, condition: Expr) -> Network:
        """The network in which time stands still while the condition holds."""
        going_on = ex.not_(condition)
        commands = (
            replace(c, guard=ex.and_(going_on, c.guard)) if c.kind == "timed" else c for c in self.commands
        )
        return replace(self, commands=tuple(commands))

    def rewritten(self, new: Mapping[Expr, Expr], keeps: Callable[[Expr], bool]) -> Network:
        """The network with its expressions looked up in `new`, and only assignments that `keeps` allows.

        Commands and rules that are left with nothing to assign go.
        """

        def assignments(old: Assignments) -> Assignments:
            return tuple((new[variable], new[value]) for variable, value in old if keeps(variable))

        def command(old: Command) -> Command:
            outcomes = tuple(Outcome(o.probability, assignments(o.assignments)) for o in old.outcomes)
            started = old.started and new[old.started]
            return replace(old, guard=new[old.guard], rate=new[old.rate], outcomes=outcomes, started=started)

        def rule(old: Rule) -> Rule:
            steps = (s for s in old.steps if any(keeps(variable) for variable, _ in s.assignments))
            return replace(
                old, steps=tuple(RuleStep(new[s.guard], assignments(s.assignments)) for s in steps)
            )

        commands = tuple(command(c) for c in self.commands if any(map(keeps, c.writes())))
        stages = (
            Stage(tuple(rule(r) for r in stage.rules if any(map(keeps, r.writes()))), stage.repeats)
            for stage in self.stages
        )
        kept = tuple(stage for stage in stages if stage.rules)
        draws = tuple(d._replace(variable=new[d.variable]) for d in self.initial_draws if keeps(d.variable))
        return replace(self, commands=commands, stages=kept, initial_draws=draws)

    def restricted_to(self, kept: list[int], stand_in: Callable[[Expr], Expr] | None = None) -> Network:
        """The network of just those variables, renumbered. `stand_in` replaces signals."""
        renumbered = {self.var(old): ex.var(new, self.variables[old].high) for new, old in enumerate(kept)}

        def replace_leaf(leaf: Expr) -> Expr:
            return renumbered.get(leaf) or (stand_in(leaf) if stand_in and leaf.op == "signal" else leaf)

        new: dict[Expr, Expr] = {}
        substitute([*self.observed, *self.reads(), *renumbered], replace_leaf, new)
        return replace(
            self.rewritten(new, renumbered.__contains__),
            variables=tuple(self.variables[old] for old in kept),
            observed=tuple(new[observed] for observed in self.observed),
            starts=tuple(tuple(start[old] for old in kept) for start in self.starts),
        )


def certainly(assignments: Assignments) -> tuple[Outcome, ...]:
    return (Outcome(ex.ONE, assignments),)


def in_sequence(steps: Iterable[RuleStep], *, guards_read_the_start: bool = False) -> Assignments:
    """What the steps do one after the other, as one simultaneous change."""
    after: dict[Expr, Expr] = {}
    for step in steps:
        read = [step.guard, *(value for _, value in step.assignments)]
        guard, *new = substitute(read, lambda leaf: after.get(leaf, leaf))
        guard = step.guard if guards_read_the_start else guard
        for (variable, _), value in zip(step.assignments, new, strict=True):
            after[variable] = ex.if_(guard, value, after.get(variable, variable))
    return tuple((variable, value) for variable, value in after.items() if value is not variable)


def followed_by(assignments: Assignments, steps: Sequence[RuleStep]) -> Assignments:
    return in_sequence([RuleStep(ex.TRUE, assignments), *steps]) if steps else assignments


def increase(variable: Expr, by: int = 1) -> tuple[Expr, Expr]:
    """An assignment for use where the result is known to be in range, so a flag gets a constant."""
    if variable.high == 1:
        return variable, ex.const(by > 0)
    return variable, ex.add(variable, ex.const(by))


def positive(count: Expr) -> Expr:
    return ex.less(ex.ZERO, count)


def has_value(variable: Expr, value: int) -> Expr:
    return ex.equal(variable, ex.const(value))
