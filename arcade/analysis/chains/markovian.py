"""Refuses a network whose delays no Markov chain can hold."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain

from arcade.model.elements import System
from arcade.model.expr import Expr
from arcade.semantics.influence import independent_parts
from arcade.semantics.network import Network
from arcade.support.errors import Diagnostic, ModelError
from arcade.support.wording import element_list


class NotMarkovianError(ModelError):
    """A delay is not made of exponential phases, so there is no chain to build."""

    @property
    def reason(self) -> str:
        return self.diagnostics[0].message

    def afresh(self) -> NotMarkovianError:
        """The same error, without the frames that it has passed through."""
        return type(self)(*self.diagnostics)


class CurveError(NotMarkovianError):
    """A component has only a probability, or not even that, so no simulation can help."""


def curve_refusal(system: System, name: str) -> CurveError:
    message = f"'{name}' has only a probability at each time, with no failures or repairs to follow"
    hint = "it has an availability, cut sets and importance, with --engine auto, if no element depends on it"
    return CurveError(Diagnostic(message, system.curves[name].position, hint))


def require_probabilities(system: System, roots: Iterable[Expr]) -> None:
    """Of all the components that can influence the roots."""
    if any(not curve.probability for curve in system.curves.values()):
        _require_known(system, chain(*independent_parts(system, roots, repairs_on=True)))


def _require_known(system: System, elements: Iterable[str]) -> None:
    if names := [name for name in elements if name in system.curves and not system.curves[name].probability]:
        names.sort(key=system.rank.__getitem__)
        message = f"there is no probability for {element_list(names)}"
        hint = "give each one, or name the file that does; 'arcade cutsets' needs none"
        raise CurveError(Diagnostic(message, system.curves[names[0]].position, hint))


def require_clocks(system: System, elements: Sequence[str]) -> None:
    """In a network, a component with only a probability would never fail."""
    _require_known(system, elements)
    for name in elements:
        if name in system.curves:
            raise curve_refusal(system, name)


def require_phases(network: Network, holder: str = "Markov chain") -> None:
    """Dates and costs of events pass."""
    for command in network.commands:
        if command.law:
            what = f"the {command.name} of {command.owner} is {command.law.name}(...)"
            hint = "come close to it with erl(...) or hypo(...), or use --engine simulate"
            raise NotMarkovianError(
                Diagnostic(f"{what}, which no {holder} can hold", command.law.position, hint)
            )


def require_rates(network: Network, holder: str = "Markov chain") -> None:
    """Costs of events pass."""
    require_phases(network, holder)
    for command in network.commands:
        if command.dates:
            message = f"{command.owner} follows a calendar, which no {holder} can hold"
            hint = "come close to it with EVERY: erl(...), and no FIRST"
            raise NotMarkovianError(Diagnostic(message, command.dates.position, hint))


def require_markovian(network: Network, holder: str = "Markov chain") -> None:
    require_rates(network, holder)
    if network.has_tallies:
        raise NotMarkovianError(Diagnostic(f"there are costs of events, which no {holder} can hold"))
