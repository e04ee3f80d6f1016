"""The sensitivity of a report's leading figures and of its ranking, as far as it comes quickly."""

from __future__ import annotations

from dataclasses import replace

from arcade.analysis.results import Ranking, Sensitivity
from arcade.analysis.settings import Settings
from arcade.measures.loaded import LoadedModel
from arcade.measures.question import Question
from arcade.output.html.contents import Missing, Series
from arcade.studies.sensitivity.evaluation import sensitivity
from arcade.studies.sensitivity.ranking import ranking_of
from arcade.studies.sensitivity.screening import Screening
from arcade.support import progress
from arcade.support.errors import LimitError
from arcade.support.kernels import work_time

# Of work, not of waiting, so that a busy machine writes the same page.
_SECONDS, _RANKING_SECONDS = 6.0, 15.0
# The page shows three digits.
_PRECISION = 1e-4
_FACTOR = 2.0


def levers(
    model: LoadedModel, question: Question, figures: list[Series], settings: Settings
) -> Sensitivity | Missing:
    """`figures` are those of the question's topic. What had no solution there gets none here."""
    measure = question.measure
    what = f"The levers of the {measure.labels.nouns.value}"
    found = [s[-1] for s in figures if isinstance(s, list) and s[-1].measure == measure.name]
    found = [result for result in found if measure.is_per_request or result.repair == question.repair]
    if not found or found[0].method == "simulated":
        return Missing(what, "they need an exact or a bounded figure. 'arcade sweep' compares designs")
    precision = max(settings.precision, _PRECISION)
    try:
        with progress.within(settings.patience()), progress.within(_SECONDS, work_time):
            return sensitivity(
                model, question, replace(settings, seconds=None, precision=precision), Screening
            )
    except (LimitError, MemoryError):
        return Missing(what, "they take more time or memory than a report allows. Ask 'arcade sensitivity'")


def ranking(
    model: LoadedModel, question: Question, figures: list[Series], settings: Settings
) -> Ranking | Missing:
    """`figures` are those of all products."""
    what = "Whether the order of the products holds"
    if settings.engine == "simulate" or any(
        isinstance(s, Missing) or s[0].method != "exact" for s in figures
    ):
        return Missing(what, "it needs an exact figure for every product")
    try:
        with progress.within(settings.patience()), progress.within(_RANKING_SECONDS, work_time):
            return ranking_of(model, question, _FACTOR, replace(settings, seconds=None))
    except (LimitError, MemoryError):
        ask = f"Ask 'arcade sensitivity --measure predict --ranking {_FACTOR:g}'"
        return Missing(what, f"it takes more time or memory than a report allows. {ask}")
