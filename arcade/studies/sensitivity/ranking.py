"""Whether the order of the products survives a change in each input.

Nothing is extrapolated: the products are solved again at every value.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cache, lru_cache, partial
from itertools import combinations, pairwise

from arcade.analysis.chains.cache import ChainCache
from arcade.analysis.results import ChangedInput, Ranking, Result
from arcade.analysis.settings import Settings
from arcade.analysis.time_allowance import TimeAllowance
from arcade.formats.load import parse_overrides
from arcade.measures.loaded import LoadedModel
from arcade.measures.prediction import Prediction
from arcade.measures.question import Question
from arcade.model.elaborate.rate_factors import rate_factors
from arcade.model.elements import System
from arcade.software.product_reliability import predict_product
from arcade.studies.sensitivity import levers, shared_inputs
from arcade.studies.sensitivity.levers import Lever
from arcade.studies.sensitivity.varied_parameters import Parameter, parameters_of
from arcade.support import progress
from arcade.support.errors import LimitError, ModelError, UsageError
from arcade.support.wording import element_list

_MOST_FACTOR = 1e6
# Of the place where two products change places, relative.
_TOLERANCE = 1e-6
_Solve = Callable[[System, str], Result]


def ranking_of(model: LoadedModel, question: Question, factor: float, settings: Settings) -> Ranking:
    system = model.system
    if not question.measure.is_per_request:
        raise UsageError("--ranking compares products, so it needs --measure predict")
    if isinstance(factor, bool) or not isinstance(factor, int | float) or not 1 < factor <= _MOST_FACTOR:
        raise UsageError(f"--ranking takes a factor above 1 and up to {_MOST_FACTOR:,.0f}, such as 2 or 1.1")
    asked = question.query(system)
    assert isinstance(asked, Prediction)
    if len(asked.products) < 2:
        raise UsageError("--ranking compares all products: it needs two or more, and no --product or --flow")
    if asked.times is not None and len(asked.times) != 1:
        raise UsageError("give one time, not several")
    if settings.engine == "simulate":
        raise UsageError(
            "a ranking is not simulated, since noise would reorder it\n  hint: use --engine auto"
        )
    try:
        with TimeAllowance(settings).enforced(), ChainCache().in_use():
            return _study(model, asked, float(factor), settings)
    except progress.OutOfTimeError:
        raise LimitError("the ranking takes more time than --seconds allows") from None


def _lead(one: Result, other: Result) -> float:
    """By how much `one` is better. Near certain failure, only the values have the digits to tell."""
    if max(one.value, other.value) < 0.5:
        return one.value - other.value
    return (other.complement or 0.0) - (one.complement or 0.0)


def _beats(one: Result, other: Result) -> bool:
    return _lead(one, other) > 2 * (one.error + other.error)


def _in_order(results: Mapping[str, Result]) -> list[str]:
    """Those that are equal within their errors stay as they were."""
    return sorted(results, key=lambda name: sum(_beats(other, results[name]) for other in results.values()))


def _ties(results: Mapping[str, Result]) -> list[tuple[str, str]]:
    return [(a, b) for a, b in pairwise(_in_order(results)) if not _beats(results[a], results[b])]


def _reason(error: ModelError | LimitError) -> str:
    return error.diagnostics[0].message if isinstance(error, ModelError) else str(error).partition("\n")[0]


class _Input:
    """The products as functions of one number."""

    def __init__(self, lever: Lever[System], base: Mapping[str, Result], solve: _Solve) -> None:
        self._lever, self._base, self._solve, self._system = lever, base, solve, cache(lever.vary)
        self._known = {(product, lever.value): result for product, result in base.items()}

    def _at(self, product: str, number: float) -> Result:
        if (product, number) not in self._known:
            self._known[product, number] = self._solve(self._system(number), product)
        return self._known[product, number]

    def changed(self, name: str, wanted: float) -> ChangedInput:
        row, refusal = partial(ChangedInput, name=name, kind=self._lever.kind, value=self._lever.value), None
        for number in _candidates(self._lever, wanted):
            try:
                results = {product: self._at(product, number) for product in self._base}
            except progress.OutOfTimeError:
                raise
            except (ModelError, LimitError) as error:
                refusal = refusal or _reason(error)
                continue
            overtaken: dict[str, dict[str, float | None]] = {}
            for ahead, behind in combinations(self._base, 2):
                if _beats(results[behind], results[ahead]):
                    overtaken.setdefault(ahead, {})[behind] = self._crossing(ahead, behind, number)
            ties = [pair for pair in _ties(results) if _beats(*(self._base[product] for product in pair))]
            return row(
                changed_to=number,
                complements={product: result.complement or 0.0 for product, result in results.items()},
                order=tuple(_in_order(results)),
                overtaken=overtaken,
                note="; ".join(f"{behind} equals {ahead}" for ahead, behind in ties) or None,
            )
        return row(changed_to=wanted, note=refusal)

    def _crossing(self, ahead: str, behind: str, end: float) -> float | None:
        from scipy.optimize import brentq

        def lead(number: float) -> float:
            return _lead(self._at(ahead, number), self._at(behind, number))

        if not _beats(self._base[ahead], self._base[behind]):
            return self._lever.value
        try:
            return float(brentq(lead, self._lever.value, end, xtol=math.ulp(0), rtol=_TOLERANCE, maxiter=500))
        except progress.OutOfTimeError:
            raise
        except (ModelError, LimitError):  # As between two whole numbers.
            return None


def _candidates(lever: Lever[System], wanted: float) -> list[float]:
    """What is tried in turn: a probability may have to stop at 1, and a count to stay whole."""
    others = [1.0] * (lever.value < 1 < wanted)
    if lever.kind == "parameter" and lever.value.is_integer() and math.isfinite(wanted):
        outwards = math.ceil if wanted > lever.value else math.floor
        others.append(float(outwards(round(wanted, 9))))
    return list(dict.fromkeys([wanted, *filter(None, others)]))


def _of_parameter(system: System, parameter: Parameter) -> Lever[System]:
    @lru_cache(1)
    def vary(number: float) -> System:
        varied = parameter.vary(number)
        if list(varied.rank) != list(system.rank):
            raise LimitError("it decides which elements there are: compare values with 'arcade sweep'")
        return varied

    return Lever("parameter", "", float(parameter.value), vary, parameter.name)


def _threat(base: Mapping[str, Result], row: ChangedInput) -> tuple[int, float]:
    """Whether the best or any other is overtaken; then how far it moves the products against each other."""
    before = {name: result.complement for name, result in base.items() if result.complement}
    moves = [
        math.log(p / before[name]) for name, p in (row.complements or {}).items() if p and name in before
    ]
    spread, overtaken = max(moves, default=0.0) - min(moves, default=0.0), row.overtaken or {}
    return bool(overtaken) + (next(iter(base)) in overtaken), float(f"{spread:.6g}")


def _study(model: LoadedModel, asked: Prediction, factor: float, settings: Settings) -> Ranking:
    def solve(varied: System, name: str) -> Result:
        progress.report(f"predicting {name}")
        return predict_product(varied, name, asked.times, settings)[0]

    def solve_software(varied: System, name: str) -> Result:
        return base[name] if varied.products[name] is system.products[name] else solve(varied, name)

    system = model.system
    found = {name: solve(system, name) for name in asked.products}
    base = {name: found[name] for name in _in_order(found)}
    factors = rate_factors(model.source.document, parse_overrides(model.params), system)
    parameters = [_of_parameter(system, parameter) for parameter in parameters_of(model)]
    numbers: list[tuple[Lever[System], _Solve]] = [
        *(
            (lever, solve)
            for lever in shared_inputs.of_hardware(system, factors)
            if shared_inputs.can_scale(lever)
        ),
        *((lever, solve_software) for lever in shared_inputs.of_software(system)),
    ]
    inputs: list[tuple[Lever[System], _Solve]] = [(lever, solve) for lever in parameters if lever.value]
    inputs += [(x, how) for x, how in numbers if not any(shared_inputs.repeats(x, p) for p in parameters)]
    # The kind is there only so that names are numbered within it.
    names = levers.numbered([f"{x.kind} " + ": ".join(filter(None, (x.owner, x.part))) for x, _ in inputs])
    pairs = []
    for name, (lever, how) in zip(names, inputs, strict=True):
        one, ends = _Input(lever, base, how), (lever.value / factor, lever.value * factor)
        pairs.append([one.changed(name.partition(" ")[2], wanted) for wanted in ends])
    pairs.sort(key=lambda pair: max(_threat(base, row) for row in pair), reverse=True)
    notes = [f"As given, '{one}' and '{other}' are equal within their errors." for one, other in _ties(base)]
    if zeros := [lever.owner for lever in parameters if not lever.value]:
        notes.append(f"No factor changes a parameter that is 0: sweep {element_list(zeros)}.")
    return Ranking(
        results=tuple(row for pair in pairs for row in pair),
        base=tuple(base.values()),
        factor=factor,
        notes=(*notes, *model.mission_notes(asked.times is None)),
    )
