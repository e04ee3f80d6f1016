"""A sensitivity analysis as a table, and as the bars of a plot."""

from __future__ import annotations

from collections import Counter

from arcade.analysis.results import Effect, Sensitivity
from arcade.measures.table import measure_of
from arcade.output.text.alignment import table
from arcade.output.text.measures import title
from arcade.output.text.numbers import complement_of, figure, value_of
from arcade.support.wording import element_list

KINDS = {
    "parameter": "parameter",
    "failure_rate": "failure rate",
    "repair_rate": "repair rate",
    "unavailability": "factor on the unavailability",
    "initial_probability": "initial failure probability",
    "step": "failure probability",
    "work": "failure probability",
    "link": "loss probability",
    "mode_probability": "failure mode probability",
    "switch_rate": "switching rate",
    "activation_rate": "activation rate",
    "dormancy": "dormancy",
    "service_rate": "service rate",
    "slot_rate": "time slot rate",
    "dependency_probability": "dependency probability",
    "interval": "interval",
    "first_date": "first date",
    "maintenance_rate": "maintenance rate",
    "renewal_age": "age at renewal",
    "common_cause_factor": "common-cause factor",
    "alpha_factor": "alpha factor",
    "delivery_rate": "delivery rate",
    "branch": "branch probability",
    "pmf": "pmf probability",
    "usage": "usage probability",
}


def subject(found: Sensitivity) -> str:
    """What the ranking elasticities are of."""
    return measure_of(found.base).labels.nouns[found.ranked_by == "complement_elasticity"]


def heading(found: Sensitivity, unit: str) -> str:
    base, measure = found.base, measure_of(found.base)
    if base.time is not None:
        return f"{title(base, unit)}, at {base.time:g} {unit}"
    return title(base, unit) + ", in the long run" * (
        measure.times == "optional" and not measure.is_per_request
    )


def _who(effect: Effect) -> str:
    if not effect.alike:
        return effect.name
    if len(effect.alike) == 2:
        return " or ".join(effect.alike)
    arrays = Counter(name.partition("[")[0] for name in effect.alike)
    if len(arrays) == 1:
        return f"any one of {len(effect.alike):,}: {effect.alike[0]} ... {effect.alike[-1]}"
    return f"any one of {element_list(effect.alike, 3)}"


def input_label(kind: str, who: str) -> str:
    return f"{KINDS[kind]}{'' if kind == 'parameter' else ' of'} {who}"


def bars(found: Sensitivity) -> tuple[list[str], list[float]]:
    """A label and the ranking elasticity of each effect that has one."""
    shown = [effect for effect in found.results if getattr(effect, found.ranked_by)]
    labels = [input_label(e.kind, _who(e)) for e in shown]
    return labels, [getattr(effect, found.ranked_by) for effect in shown]


def _digits(value: float, effect: Effect) -> str:
    """At most four, and no more than the effect's error leaves."""
    relative = (effect.error or 0.0) / abs(effect.derivative or 1.0)
    digits = next((digits for digits in (4, 3, 2) if relative <= 10.0**-digits), 1)
    return f"{float(f'{value:.{digits}g}'):+.4g}"


def _cells(effect: Effect, elasticity: float | None) -> list[str]:
    if effect.status == "below_noise":
        return ["below the noise", "", f"{effect.error:.0e}"]
    if effect.status == "no_effect":
        return ["no effect", "0", "0"]
    if effect.derivative is None:
        return ["no derivative", "", ""]
    change = f"{_digits(elasticity, effect)}%" if elasticity else "-"
    return [change, _digits(effect.derivative, effect), f"{effect.error:.0e}"]


def sensitivity_text(found: Sensitivity, unit: str, *, explain: bool = False) -> str:
    base, noun = found.base, subject(found)
    value_noun, complement_noun = measure_of(base).labels.nouns
    value = value_of(base)
    if found.results and (suffix := measure_of(base).labels.unit):
        value += f" {suffix.format(unit=unit)}"
    if base.complement is not None:
        value += f" ({complement_noun} {complement_of(base)})"
    lines = [f"{heading(found, unit)}: {value}"]
    first = next((effect for effect in found.results if getattr(effect, found.ranked_by)), None)
    if first:
        change = getattr(first, found.ranked_by)
        # An elasticity is relative, so its sign turns with that of a negative value.
        verb = "raises" if (change > 0) == (base.value >= 0) else "lowers"
        what = first.name if first.kind == "parameter" else f"the {KINDS[first.kind]} of {first.name}"
        lines.append(f"A 1% rise in {what} {verb} the {noun} by about {_digits(abs(change), first)[1:]}%.")
    if found.results:
        rows = [["a 1% rise in the", "of", "now", f"changes the {noun} by", "derivative", "error"]]
        rows += [
            [KINDS[e.kind], _who(e), figure(e.value, 6), *_cells(e, getattr(e, found.ranked_by))]
            for e in found.results
        ]
        lines += ["", *table(rows, right=(2, 3, 4, 5)), ""]
        lines.append(f"  Derivatives are of the {value_noun}. Each row changes one number of one element.")
    noted: dict[str, dict[str, None]] = {}
    for effect in found.results:
        if effect.note:
            noted.setdefault(effect.note, {})[
                f"'{_who(effect)}'" if ": " in effect.name else _who(effect)
            ] = None
    remarks = (f"{element_list(list(names))}: {note}." for note, names in noted.items())
    lines += [f"  {note}" for note in (*remarks, *found.notes)]
    return "\n".join([*lines, *(f"  {line}" for line in base.explanation if explain)])
