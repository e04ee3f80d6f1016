"""`arcade.sweep`. Its body is imported late, to keep `import arcade` quick."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Unpack

from arcade.analysis.results import FailedPoint, Result
from arcade.api.model import Model, loaded
from arcade.measures.arguments import Asked, Params, Time, Times
from arcade.measures.loaded import LoadedModel
from arcade.support.display import Origin, Results, with_origin
from arcade.support.files import Path

if TYPE_CHECKING:
    from arcade.studies.sweeps.values import SweptValues

Models = Path | Model | Sequence[Path | Model] | Mapping[str, Path | Model]


def sweep(
    models: Models,
    vary: Mapping[str, SweptValues] | None = None,
    measure: str = "availability",
    times: Time | Times | None = None,
    *,
    params: Params | None = None,
    output: str | os.PathLike[str] | None = None,
    encoding: str | None = None,
    phase: str | None = None,
    **options: Unpack[Asked],
) -> Results[Result | FailedPoint]:
    """`Model.sweep` for each of several alternatives: files, models, or a mapping from names to either.

    `params` sets parameters in all of them, and `encoding` and `phase` are as for `load`.
    """
    from arcade.studies.sweeps.sweep import Sweep

    study = Sweep(_named(models), vary or {}, params, encoding, phase)
    swept = study.run(measure, times, options, output)
    return with_origin(Results(swept.rows), Origin(study.unit, swept.has_tests))


def _named(models: Models) -> list[tuple[str | None, Path | LoadedModel]]:
    given: list[tuple[str | None, Path | Model]]
    if isinstance(models, Mapping):
        given = [(str(name), model) for name, model in models.items()]
    else:
        given = [(None, m) for m in ([models] if isinstance(models, str | os.PathLike | Model) else models)]
    return [(name, loaded(model) if isinstance(model, Model) else model) for name, model in given]
