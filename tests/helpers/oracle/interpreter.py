"""The timed events of a model, and the settling that follows each. Queues are tuples of names."""

from itertools import product

from helpers.oracle.conditions import failure_modes, repair_time
from helpers.oracle.description import STANDBY, Component, RepairUnit, Scheduler
from helpers.oracle.rules import Rules, put

MAX_ROUNDS = 50


class NeverSettles(Exception):
    pass


def tick(state, key, rates):
    """The next step, if any, of the clock under `key`: its rate, the state after, whether it ran out."""
    if rates:
        after, phase = dict(state), state.get(key, 0)
        put(after, key, (phase + 1) % len(rates))
        yield rates[phase], after, phase + 1 == len(rates)


def own(times, names, name):
    """From a list that has one for all, or one each."""
    return times[names.index(name) if len(times) > 1 else 0]


class Interpreter(Rules):
    def __init__(self, model, repair):
        super().__init__(model)
        self.components, self.schedulers = model.all(Component), model.all(Scheduler)
        self.repair_units = model.all(RepairUnit) if repair else []
        listed = {name for unit in self.repair_units for name in unit.members}
        if repair:
            alone = [c.name for c in self.components if c.name not in listed]
            self.repair_units += [RepairUnit(f"crew of {name}", [[name]]) for name in alone]

    def events(self, state):
        """Each timed event, as its rate and the settled state after it."""
        for c in self.components:
            if ("failed", c.name) not in state and self.holds(state, c.hw):
                for rate, after in self._failures(state, c):
                    yield rate, self.settle(after, first=[c.name] if ("failed", c.name) in after else ())
                yield from ((rate, self.settle(after)) for rate, after in self._switches(state, c))
        for events in (self._repairs, self._activations, self._services, self._slots):
            yield from ((rate, self.settle(after)) for rate, after in events(state))

    def settle(self, state, first=()):
        """Those in `first` queue before any that the rules fail."""
        for stage in self.stages:
            for _ in range(MAX_ROUNDS):
                if not sum(rule(state) for rule in stage):
                    break
            else:
                raise NeverSettles
        for unit in self.repair_units:
            self._assign_crews(state, unit, first)
        for scheduler in self.schedulers:
            self._assign_processor(state, scheduler)
        return state

    def _failure_times(self, state, c):
        modes, factor = self.modes(state, c.name), 1
        unit = self.standby.get(c.name)
        if "off" in modes or (unit and unit.strategy == "COLD" and "inactive" in modes):
            return []
        if unit and "inactive" in modes and (unit.strategy == "HOT" or unit.dormancy):
            modes[modes.index("inactive")], factor = "active", unit.dormancy or 1
        times = next((times for mode, times in c.failures_in.items() if mode in modes), c.failures)
        if len(times) > 1 and len(c.failure_modes) < 2:
            times = [times[list(product(*self.groups[c.name])).index(tuple(modes))]]
        return [tuple(factor * rate for rate in rates) for rates in times]

    def _failures(self, state, c):
        times = self._failure_times(state, c)
        probabilities = list(
            zip(failure_modes(c), c.probabilities or [1] * len(failure_modes(c)), strict=True)
        )
        for clock, rates in enumerate(times):
            for rate, after, over in tick(state, ("age", c.name, clock), rates):
                if not over:
                    yield rate * (probabilities[clock][1] if len(times) > 1 else 1), after
                    continue
                for mode, probability in probabilities if len(times) == 1 else [probabilities[clock]]:
                    failed = dict(after)
                    self.fail(failed, c.name, mode)
                    yield rate * probability, failed

    def _switches(self, state, c):
        for switch in c.switches:
            if switch.source in self.modes(state, c.name) and self.holds(state, switch.condition):
                key = ("switching", c.name, self.group_of(c.name, switch.source), switch.target)
                for rate, after, over in tick(state, key, switch.time):
                    if over:
                        self.switch(after, c.name, switch.target)
                        self._request(after, c.name, switch.target)
                    yield rate, after

    def _activations(self, state):
        for unit in self.spare_units:
            spare = state.get(("holds", unit.name))
            if spare and self.mode(state, spare, STANDBY) == "inactive":
                rates = own(unit.activation, unit.spares, spare)
                for rate, after, over in tick(state, ("activating", unit.name), rates):
                    if over:
                        self.switch(after, spare, "active")
                    yield rate, after

    def crews(self, unit):
        return len(unit.members) if unit.strategy == "DED" else unit.crews

    def under_repair(self, state, unit):
        return state.get(("queue", unit.name), ())[: self.crews(unit)]

    def _repairs(self, state):
        for unit in self.repair_units:
            served = self.under_repair(state, unit)
            for name in served:
                rates = repair_time(self.blocks[name], state["failed", name])
                for rate, after, over in tick(state, ("repair", name), rates):
                    if over:
                        self._finish_repair(after, name)
                    yield rate, after

    def _finish_repair(self, state, name):
        self._restore(state, name)

    def _restore(self, state, name):
        """The component has not failed, and is in no queue."""
        state.pop(("failed", name), None)
        for key in [key for key in state if key[0] in ("queue", "begun", "waiting")]:
            put(state, key, _without(state[key], name))

    def _assign_crews(self, state, unit, first):
        queue = list(state.get(("queue", unit.name), ()))
        arrivals = [name for name in unit.members if name not in queue and self.needs_repair(state, name)]
        queue += sorted(arrivals, key=lambda name: name not in first)
        if unit.strategy in ("NPP", "PP"):
            levels = unit.priorities or range(0, -len(unit.entries), -1)
            urgency = {name: n for entry, n in zip(unit.entries, levels, strict=True) for name in entry}
            begun = state.get(("begun", unit.name), ())
            queue.sort(key=lambda name: (name not in begun, -urgency[name]))
        if unit.strategy != "PP":
            # No repair is interrupted, so the order of those that have begun no longer matters.
            queue[: self.crews(unit)] = sorted(queue[: self.crews(unit)])
            put(state, ("begun", unit.name), tuple(queue[: self.crews(unit)]))
        put(state, ("queue", unit.name), tuple(queue))

    def _request(self, state, app, mode):
        """A process's jobs are the sorted numbers of their queues, the most urgent being 0."""
        for c in self.components:
            if c.process and app in c.process.apps:
                prior = [] if c.process.one_queue else c.process.prior
                rank = next((i for i, kind in enumerate(prior) if kind in [(app, mode), (app, None)]), 99)
                jobs = state.get(("jobs", c.name), ())
                if jobs.count(rank) < c.process.places:
                    state["jobs", c.name] = tuple(sorted((*jobs, rank)))
                else:
                    state["overflow", c.name] = True

    def _complete_job(self, state, name):
        put(state, ("jobs", name), state["jobs", name][1:])
        state.pop(("overflow", name), None)

    def _is_ready(self, state, name):
        return ("jobs", name) in state and not self.is_down(state, name)

    def _holder(self, state, scheduler):
        if scheduler.policy == "RR":
            return scheduler.processes[state.get(("turn", scheduler.name), 0)]
        return state.get(("line", scheduler.name), (None,))[0]

    def _services(self, state):
        for c in self.components:
            if c.process and self._is_ready(state, c.name):
                holders = [self._holder(state, s) for s in self.schedulers if c.name in s.processes]
                if holders in ([], [c.name]):
                    for rate, after, over in tick(state, ("service", c.name), c.process.service):
                        if over:
                            self._complete_job(after, c.name)
                        yield rate, after

    def _slots(self, state):
        for s in self.schedulers:
            holder = self._holder(state, s)
            for rate, after, over in tick(
                state, ("slot", s.name), holder and own(s.slots, s.processes, holder)
            ):
                if over:
                    if self._is_ready(state, holder) and not self.blocks[holder].process.service:
                        self._complete_job(after, holder)
                    if s.policy == "RR":
                        put(after, ("turn", s.name), (s.processes.index(holder) + 1) % len(s.processes))
                    else:
                        put(after, ("line", s.name), state["line", s.name][1:])
                yield rate, after

    def _assign_processor(self, state, s):
        if s.policy == "RR":
            return
        before = state.get(("line", s.name), ())
        ready = [name for name in s.processes if self._is_ready(state, name)]
        line = [name for name in before if name in ready]
        if before and before[0] not in ready:
            state.pop(("slot", s.name), None)
        if s.policy == "FCFS":
            line += [name for name in ready if name not in line]
        elif ready and not line:
            line = [min(ready, key=lambda name: sum(1 / rate for rate in own(s.slots, s.processes, name)))]
        put(state, ("line", s.name), tuple(line))


def _without(names, name):
    return tuple(other for other in names if other != name)
