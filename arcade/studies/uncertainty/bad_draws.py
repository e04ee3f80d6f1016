"""Says which parameter is to blame where a draw has no result."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from arcade.analysis.results import FailedPoint
from arcade.measures.loaded import LoadedModel
from arcade.model.uncertainty import UncertainLaw
from arcade.studies.sweeps.points import WRONG_CALL, WRONG_MODEL, Point, PointSolver
from arcade.studies.uncertainty.sampling import distribution
from arcade.support.errors import ArcadeError, Diagnostic, LimitError, ModelError, UsageError
from arcade.support.wording import element_list

Draw = Mapping[str, float]

_HALVINGS = 40
_RANGES = "uniform(a, b) and triangular(a, mode, b) stay between a and b"
_SUPPORTS = f"lognormal, factor and gamma stay above 0, beta stays between 0 and 1, and {_RANGES}"


def draw_error(
    solver: PointSolver,
    model: LoadedModel,
    laws: Mapping[str, UncertainLaw],
    draw: Draw,
    failure: FailedPoint,
) -> ArcadeError:
    """No draw is left out, since the rest would be a sample of another law."""
    if failure.status != WRONG_MODEL:
        kind = UsageError if failure.status == WRONG_CALL else LimitError
        return kind(f"at the draw {_listed(draw)}: {failure.problem.removeprefix('error: ')}")

    def refusal(values: Draw) -> ModelError | None:
        try:
            solver.alternatives[0].at(values)
        except ModelError as error:
            return error
        return None

    def fails_to_answer(values: Draw) -> bool:
        found = solver(Point(0, {**values})).failure
        return bool(found and found.status == WRONG_MODEL)

    fails = (lambda values: bool(refusal(values))) if refusal(draw) else fails_to_answer
    culprits = _culprits(draw, fails)
    cause = refusal(culprits)
    name, *others = culprits
    if others:
        message = f"the draws {_listed(culprits)} do not go together"
        hint = "parameters are drawn independently: derive one from the other, or narrow their laws"
    else:
        message = f"the draw {_listed(culprits)} is outside the range of '{name}'"
        hint = _hint(name, laws[name], float(model.system.parameters[name]), culprits[name], fails)
    if cause is None:
        message += f":\n{failure.problem}"
    return ModelError(Diagnostic(message, laws[name].position, hint), *(cause.diagnostics if cause else ()))


def _listed(draw: Draw) -> str:
    return element_list([f"{name} = {value:.7g}" for name, value in draw.items()], 8)


def _culprits(draw: Draw, fails: Callable[[Draw], bool]) -> Draw:
    """Some that fail with all others at their own values, and none of which can be spared."""
    needed: dict[str, float] = {}
    left = list(draw.items())
    while left and not (needed and fails(needed)):
        low, high = 0, len(left)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if fails(needed | dict(left[:middle])) else (middle, high)
        needed |= [left[low]]
        left = left[:low]
    return dict(reversed(needed.items()))


def _hint(name: str, law: UncertainLaw, nominal: float, drawn: float, fails: Callable[[Draw], bool]) -> str:
    """The edge of the range is sought by the law's levels, which tell at once how likely it is passed."""
    spread = distribution(law)
    bad, good = float(spread.cdf(drawn)), float(spread.cdf(nominal))
    start = good
    for _ in range(_HALVINGS):
        middle = (bad + good) / 2
        bad, good = (middle, good) if fails({name: float(spread.ppf(middle))}) else (bad, middle)
    takes_whole_numbers = nominal.is_integer() and not all(fails({name: nominal + step}) for step in (1, -1))
    if abs(start - bad) < 1e-6 and takes_whole_numbers and fails({name: nominal + 0.5}):
        return "no law gives whole numbers: use floor() of an uncertain PARAM, or compare counts with sweep"
    how = f"high with probability {1 - bad:.2g}" if drawn > nominal else f"low with probability {bad:.2g}"
    return f"the law gives a value that is too {how}. Use one that cannot: {_SUPPORTS}"
