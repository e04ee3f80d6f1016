"""SoftArc: how dependable will this architecture be, and what should I change?

    model = arcade.load("examples/database.arc", params={"clusters": 8})
    model.availability().complement
    model.reliability([100, 840])

The names in `__all__` are the whole public interface. Every submodule is private.
"""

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
    Trace,
)
from arcade.api.growth import growth
from arcade.api.model import Model, load, loads
from arcade.api.sweeping import sweep
from arcade.api.tracing import trace
from arcade.measures.arguments import Options
from arcade.software.growth.records import Growth
from arcade.support.display import Results
from arcade.support.errors import ArcadeError, Diagnostic, LimitError, ModelError, UsageError

__all__ = [
    "ArcadeError",
    "Compilation",
    "CutSets",
    "Diagnostic",
    "FailedPoint",
    "Growth",
    "Importance",
    "LimitError",
    "Model",
    "ModelError",
    "Optimization",
    "Options",
    "Ranking",
    "Result",
    "Results",
    "Sensitivity",
    "Summary",
    "Trace",
    "UsageError",
    "growth",
    "load",
    "loads",
    "sweep",
    "trace",
]
