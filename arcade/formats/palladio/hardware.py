"""What can fail: containers become nodes, their resources components, and linking resources links."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from itertools import chain, combinations
from typing import NamedTuple

from arcade.formats.palladio.files import Entity
from arcade.formats.palladio.names import Names
from arcade.formats.palladio.parameters import Parameters
from arcade.model.software.elements import NETWORK
from arcade.model.syntax import Assignment, Block, Boolean, Call, Chain, Entry, Name, Node, Number, Reference

# The type of failure of a request that meets a branch none of whose conditions holds.
NO_BRANCH = "no_branch_applies"
_SPECIFICATIONS = "ProcessingResourceSpecification", "HDDProcessingResourceSpecification"
_FAILURE_TYPES = tuple(
    f"{kind}FailureType"
    for kind in ("SoftwareInduced", "HardwareInduced", "NetworkInduced", "ResourceTimeout")
)


class FailureTypes:
    """A failure of hardware is of the type of its resource, on whichever node."""

    def __init__(self) -> None:
        self._names = Names(NETWORK, NO_BRANCH)
        self._networks: dict[Hashable, Entity] = {}
        self._named_network: Entity | None = None

    def of_resource(self, entity: Entity, feature: str) -> str:
        kind = entity.one(feature, "ProcessingResourceType")
        return self._names.of(kind.key, kind.name or "resource")

    def of_network(self, entity: Entity) -> str:
        for kind in entity.all("communicationLinkResourceType", "CommunicationLinkResourceType"):
            self._networks[kind.key] = kind
        if self._named_network and len(self._networks) > 1:
            kinds = " and ".join(kind.label for kind in self._networks.values())
            message = f"failures of the kinds of link {kinds} cannot be told apart"
            raise entity.error(message, hint="give all links and network failure types one kind")
        return NETWORK

    def raised_by(self, description: Entity, feature: str) -> str:
        if description.kind == "InternalAction":
            return self._names.of(None, "software")
        description.one(feature)
        return self.named_by(description, feature)[0]

    def named_by(self, entity: Entity, feature: str) -> list[str]:
        names = []
        for kind in entity.all(feature, *_FAILURE_TYPES):
            if kind.kind == "HardwareInducedFailureType":
                names.append(self.of_resource(kind, "processingResourceType"))
            elif kind.kind == "NetworkInducedFailureType":
                self._named_network = kind
                names.append(self.of_network(kind))
            else:
                names.append(self._names.of(kind.key, kind.name or "failure"))
        return list(dict.fromkeys(names))

    def handled(self, handler: Entity, arriving: frozenset[str]) -> list[str]:
        return [kind for kind in self.named_by(handler, "failureTypes") if kind in arriving]


class Machine(NamedTuple):
    name: str
    container: Entity
    resources: tuple[str, ...]
    # The specification of each resource that can fail.
    failing: dict[str, Entity]

    @property
    def required(self) -> list[str]:
        """Those without which no service starts."""
        return [name for name, resource in self.failing.items() if resource.flag("requiredByContainer")]


class Hardware:
    def __init__(self, environment: Entity, types: FailureTypes, parameters: Parameters) -> None:
        self.types, self.parameters = types, parameters
        self.workspace = environment.file.workspace
        self._names = Names()
        self._machines: dict[Hashable, Machine] = {}
        self._links = [
            (link, {end.key for side in ("connected", "from", "to") for end in _ends(link, side)})
            for link in environment.all("linkingResources", "LinkingResource")
        ]

    def machine(self, container: Entity) -> Machine:
        if container.key not in self._machines:
            names, failing = [], {}
            held = (
                container.all(f"{kind}ResourceSpecifications", *_SPECIFICATIONS) for kind in ("active", "hdd")
            )
            for resource in dict.fromkeys(chain(*held)):
                name = self.types.of_resource(resource, "activeResourceType")
                times = resource.number("MTTF"), resource.number("MTTR")
                if name in failing or (name in names and min(times) > 0):
                    raise resource.error(f"{container.label} has a second {name}, and one of them can fail")
                if min(times) > 0:
                    failing[name] = resource
                elif any(times):
                    message = (
                        f"{name} of {container.label} never fails, since its MTTF or MTTR is not above 0"
                    )
                    self.workspace.warn(message, resource.at())
                names.append(name)
            own = self._names.of(container.key, container.name or "container")
            self._machines[container.key] = Machine(own, container, tuple(dict.fromkeys(names)), failing)
        return self._machines[container.key]

    def failures(self, descriptions: Sequence[Entity], feature: str, wish: str) -> dict[str, Node]:
        """The probability of each type."""
        terms: dict[str, list[Node]] = {}
        possible = [found for found in descriptions if found.probability("failureProbability")]
        for found in possible:
            kind = self.types.raised_by(found, feature)
            value, at = found.probability("failureProbability"), found.at("failureProbability")
            name = f"{wish}_{kind if len(possible) > 1 else 'failure'}"
            terms.setdefault(kind, []).append(self.parameters.add(found, name, value, at))
        return {
            kind: Chain((first, *more), ("+",) * len(more), position=first.position) if more else first
            for kind, (first, *more) in terms.items()
        }

    def _joining(self, *machines: Machine) -> list[Entity]:
        return [link for link, ends in self._links if all(m.container.key in ends for m in machines)]

    def may_lose(self, here: Machine, there: Machine, call: Entity) -> bool:
        """Whether the messages of a call can be lost."""
        if here is there:
            return False
        links = self._joining(here, there)
        pair = " and ".join(sorted(f"'{machine.name}'" for machine in (here, there)))
        if not links:
            self.workspace.warn(f"no link joins {pair}, so no message between them is lost", call.at())
            return False
        if len(links) > 1:
            self.workspace.warn(f"several links join {pair}, and only this last one counts", links[-1].at())
        specification = _specification(links[-1])
        is_lossy = specification.probability("failureProbability") > 0
        return is_lossy and bool(self.types.of_network(specification))

    def node_blocks(self, machine: Machine) -> Iterator[Block]:
        at = machine.container.at()
        conditions: dict[str, Node] = dict.fromkeys(machine.resources, Boolean(True, position=at))
        for kind, resource in machine.failing.items():
            name, place = self._names.of(resource, f"{machine.name}_{kind}"), resource.at()
            laws = []
            for key, mean in (("TIME-TO-FAILURES", "MTTF"), ("TIME-TO-REPAIRS", "MTTR")):
                time = self.parameters.add((resource, mean), f"{name}_{mean}", resource.number(mean), place)
                rate = Chain((Number(1.0, position=place), time), ("/",), position=place)
                laws.append(Entry(key, (Call("exp", (rate,), position=place),), position=place))
            yield Block("COMPONENT", Name(name, position=place), (), tuple(laws), position=place)
            conditions[kind] = Reference(name, path=(Name("up", position=place),), position=place)
        resources = tuple(Assignment(kind, value, position=at) for kind, value in conditions.items())
        entries = (Entry("RESOURCES", resources, position=at),) if resources else ()
        yield Block("NODE", Name(machine.name, position=at), (), entries, position=at)

    def link_blocks(self, crossed: Iterable[tuple[Machine, Machine]]) -> Iterator[Block]:
        """Exactly one for each of these pairs, though Palladio allows none or several."""
        machines: dict[str, Machine] = {}
        served: dict[Entity | None, dict[frozenset[str], None]] = {}
        for pair in (pair for pair in crossed if pair[0] is not pair[1]):
            machines |= {machine.name: machine for machine in pair}
            link = next(reversed(self._joining(*pair)), None)
            served.setdefault(link, {})[frozenset(machine.name for machine in pair)] = None
        for link, pairs in served.items():
            ends = frozenset().union(*pairs)
            others = {pair for other in served if other != link for pair in served[other]}
            overlaps = any(frozenset(pair) in others for pair in combinations(ends, 2))
            wish = (link.name or "link") if link else "perfect_link"
            at = (link or machines[min(ends)].container).at()
            loss: Node = Number(0.0, position=at)
            if link and (value := _specification(link).probability("failureProbability")):
                loss = self.parameters.add(link, f"{wish}_failure", value, at)
            for group in pairs if overlaps else [ends]:
                nodes = tuple(Reference(name, position=at) for name in sorted(group))
                entries = (
                    Entry("NODES", nodes, position=at),
                    Entry("FAILURE PROBABILITY", (loss,), position=at),
                )
                name = Name(self._names.of((link, group), wish), position=at)
                yield Block("LINK", name, (), entries, position=at)


def _ends(link: Entity, side: str) -> list[Entity]:
    return link.all(f"{side}ResourceContainer{'s' if side == 'connected' else ''}", "ResourceContainer")


def _specification(link: Entity) -> Entity:
    return link.one("communicationLinkResourceSpecifications", "CommunicationLinkResourceSpecification")
