"""Finds the points that share a structure, and answers them together."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from arcade.analysis.settings import Settings
from arcade.model.reals import Real
from arcade.studies.sweeps.points import Point, PointResult, PointSolver

if TYPE_CHECKING:
    from arcade.studies.sweeps.templates import Template

# Fewer points of one structure are solved one by one.
_FEWEST_POINTS = 32
_FEWEST_LEFT_OVER, _MOST_MISSES, _PROBES = 4, 3, 3
_SMALLEST_BATCH, _LARGEST_BATCH, _BATCHES_WANTED = 128, 1024, 8
_MOST_STRUCTURES_KEPT, _MOST_TEMPLATES_EACH, _MOST_STRUCTURES_COUNTED = 256, 8, 100_000
_QUANTITIES = "state", "first_passage", "mean_passage_time", "reward"

# An alternative, and the names of the parameters that a point sets.
_Kind = tuple[int, tuple[str, ...]]
# With the values of those that are likely to decide structure. Only speed depends on that guess.
Structure = tuple[_Kind, tuple[Real, ...]]


class Job(NamedTuple):
    points: dict[int, Point]
    # None if they are to be solved one by one.
    structure: Structure | None = None


class Batcher:
    """Remembers the templates of one solver from call to call. The solver is passed, so as not to hold it."""

    def __init__(self) -> None:
        self._open: dict[_Kind, set[str]] = defaultdict(set)
        self._probes: Counter[_Kind] = Counter()
        self._seen: Counter[_Kind | Structure] = Counter()
        self._templates: dict[Structure, list[Template]] = {}

    def batches(self, solver: PointSolver, points: Mapping[int, Point]) -> list[Job]:
        """Of those that are worth trying together. They depend on no timing, so neither do the digits."""
        settings = Settings(**solver.options)
        if (
            settings.engine != "auto"
            or settings.max_states
            or solver.question.measure.quantity not in _QUANTITIES
        ):
            return []
        if len(self._seen) > _MOST_STRUCTURES_COUNTED:
            self._seen.clear()
        kinds: dict[_Kind, list[int]] = defaultdict(list)
        for number, point in points.items():
            kinds[point.alternative, tuple(point.parameters)].append(number)
        groups: dict[Structure, list[int]] = defaultdict(list)
        for kind, numbers in kinds.items():
            self._seen[kind] += len(numbers)
            if self._seen[kind] >= _FEWEST_POINTS and len(solver.alternatives[kind[0]].source.phases) < 2:
                fixed = self._fixed_names(solver, kind, [points[number] for number in numbers])
                for number in numbers if len(fixed) < len(kind[1]) else ():
                    groups[_structure(kind, fixed, points[number])].append(number)
        jobs = []
        for structure, numbers in groups.items():
            self._seen[structure] += len(numbers)
            if self._seen[structure] >= _FEWEST_POINTS:
                size = min(_LARGEST_BATCH, max(_SMALLEST_BATCH, -(-len(numbers) // _BATCHES_WANTED)))
                slices = (numbers[first : first + size] for first in range(0, len(numbers), size))
                jobs += [Job({number: points[number] for number in some}, structure) for some in slices]
        return jobs

    def _fixed_names(self, solver: PointSolver, kind: _Kind, points: list[Point]) -> list[str]:
        """A rate decides structure where it is 0, so it takes several points to tell."""
        names, found = self._open[kind], []
        for place in dict.fromkeys([len(points) // 2, len(points) - 1, len(points) // 5]):
            if self._probes[kind] < _PROBES and len(names) < len(kind[1]):
                self._probes[kind] += 1
                if template := _template(solver, points[place]):
                    names |= template.open
                    found.append((points[place], template))
        fixed = [name for name in kind[1] if name not in names]
        for point, template in found:
            self._kept(_structure(kind, fixed, point)).append(template)
        return fixed

    def _kept(self, structure: Structure) -> list[Template]:
        kept = self._templates[structure] = self._templates.pop(structure, [])[-_MOST_TEMPLATES_EACH:]
        if len(self._templates) > _MOST_STRUCTURES_KEPT:
            del self._templates[next(iter(self._templates))]
        return kept

    def run(self, solver: PointSolver, job: Job) -> dict[int, PointResult]:
        """Of a batch, only the points that could be answered together."""
        if job.structure is None:
            return {number: solver(point) for number, point in job.points.items()}
        left, found, kept = dict(job.points), dict[int, PointResult](), self._kept(job.structure)
        name = solver.alternatives[job.structure[0][0]].name

        def use(template: Template) -> int:
            numbers = [number for number, point in left.items() if template.is_for(point.parameters)]
            if not (own := [left[number] for number in numbers]):
                return 0
            answers = template.answers([p.parameters for p in own], name, lambda n: solver(own[n]).results)
            for place, results in answers.items():
                found[numbers[place]] = PointResult(tuple(results), None, template.warnings)
            for place in answers if template.plan else range(len(numbers)):
                del left[numbers[place]]
            return len(answers)

        for known in kept:
            use(known)
        misses = 0
        while len(left) >= (_FEWEST_LEFT_OVER if kept else 1) and misses < _MOST_MISSES:
            middle = list(left)[len(left) // 2]
            template = _template(solver, left[middle])
            answered = use(template) if template else 0
            if template and (answered or not template.plan):
                kept.append(template)
            misses += answered < _FEWEST_LEFT_OVER
            left.pop(middle, None)
        return found


def _structure(kind: _Kind, fixed: list[str], point: Point) -> Structure:
    return kind, tuple(map(point.parameters.__getitem__, fixed))


def _template(solver: PointSolver, point: Point) -> Template | None:
    from arcade.studies.sweeps.templates import REFUSALS, Template

    _, source, params = solver.alternatives[point.alternative]
    with suppress(*REFUSALS), solver.cache.in_use():
        return Template(source, params, point.parameters, solver.question, Settings(**solver.options))
    return None
