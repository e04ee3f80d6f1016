"""A loaded model, with a method for each command."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar, Unpack, overload

from arcade.analysis.compilation import summary, whole_chain
from arcade.analysis.exact.planner import Planner
from arcade.analysis.results import (
    Compilation,
    CutSets,
    FailedPoint,
    Importance,
    Optimization,
    Ranking,
    Result,
    Sensitivity,
    Summary,
)
from arcade.analysis.settings import Engine, Settings
from arcade.api import exports, notebook
from arcade.api.summary import summarise
from arcade.formats.load import source_of_files, source_of_text
from arcade.formats.source import Source
from arcade.measures import overview
from arcade.measures.arguments import (
    Asked,
    Options,
    Params,
    Time,
    Times,
    check_listing,
    is_single,
    one_time,
    optional_times,
    split_keywords,
)
from arcade.measures.choices import pick_tree
from arcade.measures.loaded import LoadedModel
from arcade.measures.question import Question
from arcade.measures.sequences import sequences
from arcade.support.display import Origin, Results, with_origin
from arcade.support.errors import Diagnostic, UsageError
from arcade.support.files import write_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from arcade.analysis.fault_trees.event_probabilities import TreeAtTime
    from arcade.output.plots.plotting import Plottable

T = TypeVar("T")


def load(
    path: str | os.PathLike[str] | Sequence[str | os.PathLike[str]],
    params: Params | None = None,
    *,
    encoding: str | None = None,
    phase: str | None = None,
) -> Model:
    """Reads and checks a model file, or several that make up one model; `-` is standard input.

    `params` overrides parameters, with numbers or with text such as "1/5y". `encoding`, such as "cp1251",
    is that of files that do not show their own. `phase` picks an Open-PSA phase, or an alignment. Raises
    `ModelError`, which lists all independent errors.
    """
    source = source_of_files([path] if isinstance(path, str | os.PathLike) else path, encoding)
    return Model(source.in_phase(phase), params)


def loads(text: str, params: Params | None = None, *, phase: str | None = None) -> Model:
    """Like `load`, from the text of a model. Includes are relative to the working folder."""
    return Model(source_of_text(text).in_phase(phase), params)


class Model:
    """A checked model. Get one from `load` or `loads`.

    A time is a number in the model's time unit, or text such as "5w". One time gives one result, and
    several give a list. `ft` names a fault tree; the default is the first.
    """

    def __init__(self, source: Source, params: Params | None) -> None:
        self._loaded = LoadedModel(source, params)
        self._system = self._loaded.system

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the source is pickled: a system's expressions may be too deep for that."""
        return Model, (self._loaded.source, self._loaded.params)

    def __deepcopy__(self, _memo: object = None) -> Model:
        return self  # It never changes.

    __copy__ = __deepcopy__

    @property
    def time_unit(self) -> str:
        return self._system.time_unit

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return self._loaded.warnings

    def with_params(self, params: Params | None = None, /, **named: float | str) -> Model:
        """This model with some parameters changed, as for `load`. Those set earlier stay set."""
        return Model(self._loaded.source, {**self._loaded.params, **(params or {}), **named})

    def _repr_html_(self) -> str:
        return notebook.html(self.check(), f"Model {self._loaded.source.document.file}")

    def _shown(self, found: T) -> T:
        """Whatever a method returns passes through here, so that a notebook knows its time unit."""
        return with_origin(found, Origin(self.time_unit, self._system.has_tests))

    def _results(
        self, measure: str, times: Time | Times | None, options: Options, **keywords: Any
    ) -> Results[Result]:
        question = Question.read(measure, times, self.time_unit, keywords)
        return self._shown(Results(self._loaded.answer(question, Planner(self._system, Settings(**options)))))

    def _answer(
        self, measure: str, times: Time | Times | None, options: Options, **keywords: Any
    ) -> Result | Results[Result]:
        results = self._results(measure, times, options, **keywords)
        return results[0] if is_single(times) else results

    @overload
    def plot(self, results: Plottable, output: None = ...) -> Figure: ...
    @overload
    def plot(self, results: Plottable, output: str | os.PathLike[str]) -> None: ...
    def plot(self, results: Plottable, output: str | os.PathLike[str] | None = None) -> Figure | None:
        """Draws what a method of this model returned: to a .png, .svg or .pdf file, or else as a figure."""
        from arcade.output.plots.plotting import figure_of, plot_any, with_gaps

        self._loaded.source.protect_from(output)
        found = with_gaps(results) if isinstance(results, Sequence) else results
        if output is None:
            return figure_of(found, self.time_unit)
        plot_any(found, output, self.time_unit)
        return None

    def check(self) -> Summary:
        """What the model holds, and its warnings."""
        found = (warning for phase in self._loaded.in_each_phase for warning in phase.warnings)
        own = self._loaded.warnings
        return summarise(self._system, (*own, *dict.fromkeys(w for w in found if w not in own)))

    def analyze(
        self, times: Time | Times | None = None, *, ft: str | None = None, **options: Unpack[Options]
    ) -> Results[Result]:
        """Every measure that the model defines: for every fault tree, unless `ft` names one.

        Measures over time are given at 10, 100 and 1000 time units, unless there are `times`.
        """
        moments = optional_times(times, self.time_unit) or overview.DEFAULT_TIMES
        return self._shown(Results(overview.analyse(self._loaded, ft, moments, Settings(**options))))

    @overload
    def reliability(
        self, times: Time, *, repair: bool = ..., ft: str | None = ..., **options: Unpack[Options]
    ) -> Result: ...
    @overload
    def reliability(
        self, times: Times, *, repair: bool = ..., ft: str | None = ..., **options: Unpack[Options]
    ) -> Results[Result]: ...
    def reliability(
        self,
        times: Time | Times,
        *,
        repair: bool = False,
        ft: str | None = None,
        **options: Unpack[Options],
    ) -> Result | Results[Result]:
        """The probability that the fault tree is never true until each time. No repairs, unless `repair`."""
        return self._answer("reliability", times, options, repair=repair, ft=ft)

    @overload
    def availability(
        self,
        times: Time | None = ...,
        *,
        interval: bool = ...,
        ft: str | None = ...,
        **options: Unpack[Options],
    ) -> Result: ...
    @overload
    def availability(
        self, times: Times, *, interval: bool = ..., ft: str | None = ..., **options: Unpack[Options]
    ) -> Results[Result]: ...
    def availability(
        self,
        times: Time | Times | None = None,
        *,
        interval: bool = False,
        ft: str | None = None,
        **options: Unpack[Options],
    ) -> Result | Results[Result]:
        """The probability that the fault tree is false, with repairs.

        In the long run if there is no time; else at each time, or with `interval` on average until then.
        """
        if interval and times is None:  # The average tends to the long run.
            return self._shown(replace(self.availability(ft=ft, **options), measure="interval_availability"))
        return self._answer("availability", times, options, interval=interval, ft=ft)

    @overload
    def frequency(
        self,
        times: Time | None = ...,
        *,
        interval: bool = ...,
        ft: str | None = ...,
        **options: Unpack[Options],
    ) -> Result: ...
    @overload
    def frequency(
        self, times: Times, *, interval: bool = ..., ft: str | None = ..., **options: Unpack[Options]
    ) -> Results[Result]: ...
    def frequency(
        self,
        times: Time | Times | None = None,
        *,
        interval: bool = False,
        ft: str | None = None,
        **options: Unpack[Options],
    ) -> Result | Results[Result]:
        """The mean number of times per time unit that the fault tree becomes true, with repairs.

        In the long run if there is no time, with `mean_up_time` and `mean_down_time`; else at each time, or
        with `interval` on average until then.
        """
        if interval and times is None:  # The average tends to the long run.
            return self._shown(replace(self.frequency(ft=ft, **options), measure="interval_frequency"))
        return self._answer("frequency", times, options, interval=interval, ft=ft)

    @overload
    def downtime(
        self, times: Time, *, budget: Time, ft: str | None = ..., **options: Unpack[Options]
    ) -> Result: ...
    @overload
    def downtime(
        self, times: Times, *, budget: Time, ft: str | None = ..., **options: Unpack[Options]
    ) -> Results[Result]: ...
    def downtime(
        self, times: Time | Times, *, budget: Time, ft: str | None = None, **options: Unpack[Options]
    ) -> Result | Results[Result]:
        """The probability that the time spent down until each time, with repairs, is at most the `budget`."""
        return self._answer("downtime", times, options, budget=budget, ft=ft)

    def mttf(self, *, repair: bool = False, ft: str | None = None, **options: Unpack[Options]) -> Result:
        """The mean time until the fault tree is first true; may be infinite. No repairs, unless `repair`."""
        return self._results("mttf", None, options, repair=repair, ft=ft)[0]

    @overload
    def survivability(
        self, times: Time, *, dt: str | None = ..., sl: str | None = ..., **options: Unpack[Options]
    ) -> Result: ...
    @overload
    def survivability(
        self, times: Times, *, dt: str | None = ..., sl: str | None = ..., **options: Unpack[Options]
    ) -> Results[Result]: ...
    def survivability(
        self, times: Time | Times, *, dt: str | None = None, sl: str | None = None, **options: Unpack[Options]
    ) -> Result | Results[Result]:
        """The probability that the service level `sl` is reached within each time of the disaster `dt`.

        It is that of the worst scenario, which the result names; `best` has the best one.
        """
        return self._answer("survivability", times, options, dt=dt, sl=sl)

    @overload
    def cost(
        self,
        times: Time | None = ...,
        *,
        total: bool = ...,
        reward: str | None = ...,
        **options: Unpack[Options],
    ) -> Result: ...
    @overload
    def cost(
        self, times: Times, *, total: bool = ..., reward: str | None = ..., **options: Unpack[Options]
    ) -> Results[Result]: ...
    def cost(
        self,
        times: Time | Times | None = None,
        *,
        total: bool = False,
        reward: str | None = None,
        **options: Unpack[Options],
    ) -> Result | Results[Result]:
        """The mean rate of all COSTS, or of one `reward`: in the long run, or at each time.

        With `total`, what has added up by each time. A model with no COSTS gives its first reward.
        """
        return self._answer("cost", times, options, total=total, reward=reward)

    @overload
    def predict(
        self, times: Time | None = ..., *, product: str, flow: None = ..., **options: Unpack[Options]
    ) -> Result: ...
    @overload
    def predict(
        self, times: None = ..., *, product: None = ..., flow: str, **options: Unpack[Options]
    ) -> Result: ...
    @overload
    def predict(
        self,
        times: Time | Times | None = ...,
        *,
        product: None = ...,
        flow: None = ...,
        **options: Unpack[Options],
    ) -> Results[Result]: ...
    @overload
    def predict(
        self, times: Times, *, product: str, flow: str | None = ..., **options: Unpack[Options]
    ) -> Results[Result]: ...
    @overload
    def predict(
        self,
        times: Time | Times | None = ...,
        *,
        product: str | None = ...,
        flow: str | None = ...,
        **options: Unpack[Options],
    ) -> Result | Results[Result]: ...
    def predict(
        self,
        times: Time | Times | None = None,
        *,
        product: str | None = None,
        flow: str | None = None,
        **options: Unpack[Options],
    ) -> Result | Results[Result]:
        """The probability that one request to a product, or one run of a flow, succeeds.

        With no name, a list: for each time all products, best first; and then the flows. A product's
        hardware is in its long-run state if there is no time.
        """
        results = self._results("predict", times, options, product=product, flow=flow)
        return results[0] if is_single(times) and (product is None) != (flow is None) else results

    def sequences(self, times: Time | Times | None = None, **options: Unpack[Options]) -> Results[Result]:
        """The probability of each sequence of the event trees, given its initiating event.

        A list, by sequence and then by time. With no time, it is that of the long run.
        """
        found = sequences(self._loaded, optional_times(times, self.time_unit), Settings(**options))
        return self._shown(Results(found))

    def sweep(
        self,
        vary: Mapping[str, float | str | Iterable[float | str]],
        measure: str = "availability",
        times: Time | Times | None = None,
        *,
        output: str | os.PathLike[str] | None = None,
        **options: Unpack[Asked],
    ) -> Results[Result | FailedPoint]:
        """The measure for every combination of values, the last parameter fastest.

        Values are a list, or text such as "1e-5:1e-3:log21". Results are saved to the JSON file `output` as
        they come, and taken from there if it has them.
        """
        from arcade.studies.sweeps.sweep import Sweep

        keywords: dict[str, Any] = {**options}
        study = Sweep([(None, self._loaded)], vary or {}, keywords.pop("params", None))
        swept = study.run(measure, times, keywords, output)
        return with_origin(Results(swept.rows), Origin(study.unit, swept.has_tests))

    def optimize(
        self,
        vary: Mapping[str, float | str | Iterable[float | str]],
        measure: str = "availability",
        time: Time | None = None,
        *,
        minimize: str | None = None,
        at_least: float | None = None,
        at_most: float | None = None,
        **options: Unpack[Asked],
    ) -> Optimization:
        """The design that meets the bound with the least value of `minimize`; or else the best measure.

        Values are those of a sweep, or text such as "1w..2y" for any number between. If no design meets
        the bound, `meets_target` is false and the first result is the nearest.
        """
        from arcade.studies.optimization.study import OptimizationStudy
        from arcade.studies.sweeps.sweep import Sweep

        sweep = Sweep([(None, self._loaded)], vary or {}, None)
        study = OptimizationStudy(sweep, measure, time, options, minimize, at_least, at_most)
        study.run()
        return study.conclusion()

    def cutsets(
        self,
        time: Time | None = None,
        *,
        ft: str | None = None,
        max_order: int | None = None,
        limit: int = 20,
        cutoff: float | None = None,
        max_states: int | None = None,
        engine: Engine = "auto",
        seconds: float | None = None,
        root_causes: bool = False,
    ) -> CutSets:
        """Counts all minimal cut sets, and lists the `limit` likeliest of at most `max_order` events.

        With a `cutoff`, only sets at least that likely are listed, and `above_cutoff` counts them all.
        Probabilities are with repairs: at the time, or in the long run if there is none.
        With `root_causes`, events that follow from others are traced to those, here and in `importance`.
        """
        from arcade.analysis.fault_trees.cutsets import cut_sets

        check_listing(max_order, limit, cutoff)
        asked = self._tree_at(
            time, ft, Settings(engine=engine, max_states=max_states, seconds=seconds), root_causes
        )
        result = cut_sets(asked, max_order, limit, None if cutoff is None else float(cutoff))
        return self._shown(replace(result, notes=result.notes + self._loaded.notes(time is None)))

    def importance(
        self,
        time: Time | None = None,
        *,
        ft: str | None = None,
        max_states: int | None = None,
        engine: Engine = "auto",
        seconds: float | None = None,
        root_causes: bool = False,
    ) -> Importance:
        """How much each event of the fault tree matters, with repairs: at the time, or in the long run."""
        from arcade.analysis.fault_trees.importance import importance

        result = importance(
            self._tree_at(
                time, ft, Settings(engine=engine, max_states=max_states, seconds=seconds), root_causes
            )
        )
        return self._shown(replace(result, notes=result.notes + self._loaded.notes(time is None)))

    def _tree_at(
        self, time: Time | None, ft: str | None, settings: Settings, root_causes: bool
    ) -> TreeAtTime:
        from arcade.analysis.fault_trees.event_probabilities import TreeAtTime

        self._loaded.source.require_one_phase("an analysis of cut sets or importance")
        if not settings.splits:
            raise UsageError("cut sets and importance take the engine auto or bounded")
        moment = one_time(time, self.time_unit)
        return TreeAtTime(
            self._system, pick_tree(self._system, ft), moment, settings, root_causes=root_causes
        )

    @overload
    def sensitivity(
        self, measure: str, time: Time | Times | None = ..., *, ranking: float, **options: Unpack[Options]
    ) -> Ranking: ...
    @overload
    def sensitivity(
        self,
        measure: str = ...,
        time: Time | Times | None = ...,
        *,
        repair: bool = ...,
        interval: bool = ...,
        total: bool = ...,
        budget: Time | None = ...,
        ft: str | None = ...,
        dt: str | None = ...,
        sl: str | None = ...,
        reward: str | None = ...,
        product: str | None = ...,
        flow: str | None = ...,
        ranking: None = ...,
        **options: Unpack[Options],
    ) -> Sensitivity: ...
    def sensitivity(
        self,
        measure: str = "availability",
        time: Time | Times | None = None,
        *,
        repair: bool = False,
        interval: bool = False,
        total: bool = False,
        budget: Time | None = None,
        ft: str | None = None,
        dt: str | None = None,
        sl: str | None = None,
        reward: str | None = None,
        product: str | None = None,
        flow: str | None = None,
        ranking: float | None = None,
        **options: Unpack[Options],
    ) -> Sensitivity | Ranking:
        """The derivative and elasticity of a measure for each parameter, rate and failure probability.

        `measure` names a method, such as "mttf", and the keywords are that method's. It takes one time.
        With "predict" and a factor as `ranking`: whether the order of the products survives when each
        input is divided and multiplied by it.
        """
        from arcade.studies.sensitivity.evaluation import sensitivity
        from arcade.studies.sensitivity.ranking import ranking_of

        self._loaded.source.require_one_phase("sensitivity")
        keywords, settings = split_keywords(options)
        keywords |= {"repair": repair, "interval": interval, "total": total, "ft": ft, "dt": dt, "sl": sl}
        keywords |= {"reward": reward, "product": product, "flow": flow, "budget": budget}
        question = Question.read(measure, time, self.time_unit, keywords)
        if ranking is not None:
            return self._shown(ranking_of(self._loaded, question, ranking, Settings(**settings)))
        return self._shown(sensitivity(self._loaded, question, Settings(**settings)))

    def uncertainty(
        self,
        measure: str = "availability",
        times: Time | Times | None = None,
        *,
        samples: int = 1024,
        at_least: float | None = None,
        at_most: float | None = None,
        **options: Unpack[Asked],
    ) -> Result | Results[Result]:
        """The mean of a measure over the UNCERTAIN parameters, with `percentiles` and `uncertainty`.

        `measure` names a method, such as "mttf". The keywords are that method's, and so is whether one
        result comes or a list. With a bound, each has the probability of meeting it.
        """
        from arcade.studies.uncertainty.study import gives_one, uncertainty

        found = uncertainty(self._loaded, measure, times, samples, (at_least, at_most), options)
        results = self._shown(Results(found))
        return results[0] if gives_one(measure, times, options) else results

    def report(
        self,
        output: str | os.PathLike[str] | None = None,
        times: Time | Times | None = None,
        *,
        ft: str | None = None,
        **options: Unpack[Options],
    ) -> str:
        """One self-contained HTML page about the model. With `output` it is also saved.

        A section that hits a limit says so on the page, and raises nothing.
        """
        from arcade.output.html.page import page
        from arcade.studies.report.study import ReportStudy

        self._loaded.source.protect_from(output)
        self._loaded.source.require_one_phase("a report")
        study = ReportStudy(self._loaded, optional_times(times, self.time_unit), Settings(**options))
        text = page(study.contents(ft, self.check()))
        if output is not None:
            write_whole({output: text})
        return text

    def compile(
        self,
        output: str | os.PathLike[str] | None = None,
        *,
        ft: str | None = None,
        **options: Unpack[Options],
    ) -> Compilation:
        """Composes and minimises the whole chain, with repairs, as far as the fault tree can tell.

        With `output`, writes it in Storm's DRN format, where the label "down" marks the tree.
        """
        self._loaded.source.protect_from(output)
        self._loaded.source.require_one_phase("a chain")
        chain = whole_chain(self._system, [pick_tree(self._system, ft).expr], Settings(**options))
        if output is not None:
            from arcade.output.export.drn import drn_lines

            write_whole({output: drn_lines(chain.automaton, ["down"])})
        return summary(chain)

    def export(
        self,
        to: exports.Format,
        output: str | os.PathLike[str] | None = None,
        *,
        ft: str | None = None,
        reduced: bool = False,
        view: exports.View | None = None,
        flow: str | None = None,
        product: str | None = None,
    ) -> str:
        """The model in another format. With `output` it is also saved, and for "prism" a `.csl` beside it.

        `reduced` is for "prism", `view` and `product` for "dot", and `flow` for both. An option that does
        not apply is a `UsageError`.
        """
        self._loaded.source.protect_from(output)
        self._loaded.source.require_one_phase("the export of a model with an alignment")
        return exports.export(
            self._loaded, to, output, ft=ft, reduced=reduced, view=view, flow=flow, product=product
        )


def loaded(model: Model) -> LoadedModel:
    """For the rest of this package and the command line; not part of the public interface."""
    return model._loaded
