"""Answers the question at one point, in whichever process."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import NamedTuple, cast

from arcade.analysis.chains.cache import ChainCache
from arcade.analysis.exact.planner import Planner
from arcade.analysis.results import FailedPoint, Result
from arcade.analysis.settings import Settings
from arcade.formats.source import Source
from arcade.measures.arguments import Options, Params
from arcade.measures.loaded import LoadedModel
from arcade.measures.question import Question
from arcade.model.elaborate.parameters import used_names
from arcade.model.elaborate.uncertain import without_laws
from arcade.model.reals import Real
from arcade.support.errors import LimitError, ModelError, UsageError

WRONG_MODEL, WRONG_CALL, LIMIT = 1, 2, 3


class Alternative(NamedTuple):
    """One of the models of a sweep. It has a name if there are several."""

    name: str | None
    source: Source
    params: Params

    def at(self, parameters: Mapping[str, Real]) -> LoadedModel:
        return LoadedModel(self.source, {**self.params, **parameters})

    def without_laws(self) -> Alternative:
        """An UNCERTAIN line is about the model's own values, and may make no sense at those of a point."""
        whole = self.source.document
        kept = replace(whole, statements=tuple(without_laws(whole.statements)))
        only_in_laws = used_names(list(whole.flattened())) - used_names(list(kept.flattened()))
        params = {name: value for name, value in self.params.items() if name not in only_in_laws}
        return Alternative(self.name, replace(self.source, document=kept), params)


class Point(NamedTuple):
    alternative: int
    parameters: dict[str, Real]

    @property
    def rounded(self) -> dict[str, float]:
        """The parameters as results give them."""
        return {name: float(value) for name, value in self.parameters.items()}


class PointResult(NamedTuple):
    results: tuple[Result, ...] = ()
    failure: FailedPoint | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class PointSolver:
    """All that a worker needs besides the points."""

    alternatives: Sequence[Alternative]
    question: Question
    options: Options
    cache: ChainCache = field(default_factory=ChainCache)

    @classmethod
    def of(cls, alternatives: Sequence[Alternative], question: Question, settings: Settings) -> PointSolver:
        """The scheduler spreads the points, so no point gets it."""
        return cls(alternatives, question, cast("Options", asdict(replace(settings, scheduler=None))))

    def __call__(self, point: Point) -> PointResult:
        alternative = self.alternatives[point.alternative]
        results: Sequence[Result] = ()
        warnings: tuple[str, ...] = ()
        failure = None
        try:
            model = alternative.at(point.parameters)
            warnings = tuple(map(str, model.warnings))
            with self.cache.in_use():
                results = model.answer(self.question, Planner(model.system, Settings(**self.options)))
        except ModelError as error:
            failure = self.failure(point, str(error), WRONG_MODEL)
        except UsageError as error:
            failure = self.failure(point, f"error: {error}", WRONG_CALL)
        except LimitError as error:
            results, failure = error.results, self.failure(point, f"error: {error}", LIMIT)
        except MemoryError:
            failure = self.failure(point, "error: out of memory", LIMIT)
        placed = (replace(r, parameters=point.rounded, model=alternative.name) for r in results)
        return PointResult(tuple(placed), failure, warnings)

    def failure(self, point: Point, problem: str, status: int) -> FailedPoint:
        name = self.alternatives[point.alternative].name
        return FailedPoint(parameters=point.rounded, model=name, problem=problem, status=status)
