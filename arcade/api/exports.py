"""Checks a request for an export, calls the format's writer, and saves the result."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, get_args

from arcade.analysis.results import Result
from arcade.analysis.settings import Settings
from arcade.formats.load import build_system
from arcade.measures.arguments import Params
from arcade.measures.choices import pick_flow, pick_product, pick_tree
from arcade.measures.loaded import LoadedModel
from arcade.model.elements import Formula, System
from arcade.model.syntax import Document, Include
from arcade.support import progress
from arcade.support.errors import Diagnostic, LimitError, ModelError, UsageError
from arcade.support.files import Path, write_whole
from arcade.support.memory import TooLargeError
from arcade.support.wording import element_list

if TYPE_CHECKING:
    from arcade.output.drawings.drawing import Drawing

Format = Literal["prism", "arc", "xml", "dot", "drn"]
View = Literal["architecture", "tree", "chain", "ioimc", "flow", "services"]
FORMATS: tuple[str, ...] = get_args(Format)
VIEWS: tuple[str, ...] = get_args(View)
_SECONDS_TO_PREDICT = 10.0


def export(
    model: LoadedModel,
    to: Format,
    output: Path | None,
    *,
    ft: str | None,
    reduced: bool,
    view: View | None,
    flow: str | None = None,
    product: str | None = None,
) -> str:
    _check_options(to, ft, reduced, view)
    document, params, system = model.source.document, model.params, model.system
    has_hardware = _has_hardware(system)
    is_of_flow = to == "prism" and (flow is not None or (bool(system.flows) and not has_hardware))
    if flow is not None and to not in ("prism", "dot"):
        raise UsageError(f"--flow applies to --to dot and prism only, not to {to}")
    if product is not None and to != "dot":
        raise UsageError(f"--product applies to --to dot only, not to {to}")
    if is_of_flow and (ft is not None or reduced):
        raise UsageError(f"{'--reduced' if reduced else '--ft'} does not apply to a flow")
    if not (has_hardware or system.products) and system.flows and to == "drn":
        raise UsageError(f"the model has only flows, and --to {to} needs components; try --to prism")
    paths = [] if output is None else [os.fspath(output)]
    if to == "prism" and paths and not _is_stream(paths[0]):
        paths.append(_properties_path(paths[0]))
    for path in paths:
        model.source.protect_from(path)
    try:
        if is_of_flow:
            texts = _flow(build_system(document, params, symbolic=True), flow)
        elif to == "prism":
            texts = _prism(build_system(document, params, symbolic=True), ft, reduced)
        elif to == "drn":
            texts = [_drn(system, ft)]
        elif to == "dot":
            texts = [_dot(system, ft, _view(system, view, flow, product), flow, product)]
        else:
            # An included file would bring back its other phases.
            document = document.inlined() if model.source.phases else document
            texts = [_source(document, params, to, paths[0] if paths else None)]
    except TooLargeError as error:
        # The usual hint is about engines, and an export has no choice of engine.
        raise LimitError(
            f"{error.reason}\n  hint: export a smaller version of the model, with --set"
        ) from None
    if omission := left_out(system, to, view, flow, product):
        from arcade.output.export.prism.lexical import as_text

        # A comment looks the same in all three formats.
        texts[0] = f"// Note: {as_text(omission.message)}.\n{texts[0]}"
    write_whole(dict(zip(paths, texts, strict=False)))
    return texts[0]


def _has_hardware(system: System) -> bool:
    return bool(system.components or system.trees or system.sequences)


def _view(system: System, view: View | None, flow: str | None, product: str | None) -> View:
    """By default what is named, or else what the model has."""
    if view is not None:
        return view
    if flow is not None or product is not None:
        return "flow" if product is None else "services"
    if system.products and not (system.trees or system.sequences):
        return "services"
    return "flow" if system.flows and not _has_hardware(system) else "architecture"


def left_out(
    system: System, to: Format, view: View | None = None, flow: str | None = None, product: str | None = None
) -> Diagnostic | None:
    """A warning of the products and flows that an export lacks. Naming one asks for that one alone."""
    if to in ("arc", "xml") or flow is not None or product is not None:
        return None
    drawn = _view(system, view, None, None) if to == "dot" else None
    has_flow = drawn == "flow" or (to == "prism" and not _has_hardware(system))
    products, flows = list(system.products)[drawn == "services" :], list(system.flows)[has_flow:]
    parts = [
        f"the {noun}{'s' * (len(names) > 1)} {element_list([f'{name!r}' for name in names])}"
        for noun, names in (("product", products), ("flow", flows))
        if names
    ]
    hints = ["'--to prism --flow NAME' exports a flow"] * bool(flows)
    hints += ["only '--to arc' and '--to xml' keep products"] * bool(system.products)
    if to == "dot":
        hints = ["'--product NAME' draws a product's services"] * bool(products)
        hints += ["'--flow NAME' draws a flow"] * bool(flows)
    message = f"this export leaves out {' and '.join(parts)}"
    return Diagnostic(message, None, "; ".join(hints), "warning") if parts else None


def _check_options(to: str, ft: str | None, reduced: bool, view: str | None) -> None:
    if to not in FORMATS:
        raise UsageError(f"there is no format '{to}'; choose from {', '.join(FORMATS)}")
    if view is not None and view not in VIEWS:
        raise UsageError(f"there is no view '{view}'; choose from {', '.join(VIEWS)}")
    if reduced and to != "prism":
        raise UsageError(f"--reduced applies to --to prism only, not to {to}")
    if view is not None and to != "dot":
        raise UsageError(f"--view applies to --to dot only, not to {to}")
    if ft is not None and to in ("arc", "xml"):
        raise UsageError(f"--ft does not apply to --to {to}, which keeps every fault tree")
    if ft is not None and to == "dot" and view not in ("tree", "chain", "ioimc"):
        what = view or "architecture"
        raise UsageError(f"--ft does not apply to the {what}; add --view tree, chain or ioimc")


def _is_stream(path: str) -> bool:
    """A device or a pipe, which has no folder of its own. `/dev/stdout` may lead to an ordinary file."""
    is_special = os.path.exists(path) and not os.path.isfile(path)
    return is_special or os.path.dirname(os.path.abspath(path)) in ("/dev", "/dev/fd")


def _properties_path(output: str) -> str:
    stem, suffix = os.path.splitext(output)
    if suffix.lower() == ".csl" or os.path.realpath(stem + ".csl") == os.path.realpath(output):
        raise UsageError(f"'{output}' is where the properties would go; name the model, as in -o model.sm")
    return stem + ".csl"


def _tree_if_any(system: System, name: str | None) -> Formula | None:
    return pick_tree(system, name) if system.trees or name is not None else None


def _prism(system: System, ft: str | None, reduced: bool) -> list[str]:
    from arcade.output.export.prism import prism_files

    return list(prism_files(system, Settings(), tree=_tree_if_any(system, ft), reduced=reduced))


def _flow(system: System, name: str | None) -> list[str]:
    from arcade.output.export.prism.flow import flow_files

    return list(flow_files(pick_flow(system, name)))


def _drn(system: System, ft: str | None) -> str:
    from arcade.output.export.drn import drn_text

    return drn_text(system, _tree_if_any(system, ft), Settings())


def _dot(system: System, ft: str | None, view: View, flow: str | None, product: str | None) -> str:
    from arcade.output.drawings import architecture, automata, fault_tree
    from arcade.output.export.dot import dot_text

    for option, name, own in (("--flow", flow, "flow"), ("--product", product, "services")):
        if name is not None and view != own:
            raise UsageError(f"{option} applies to --view {own} only, not to {view}")
    if view == "flow" or view == "services":
        return dot_text(_software(system, view, flow, product))
    if view == "architecture":
        return dot_text(architecture.architecture(system))
    draw = {"tree": fault_tree.fault_tree, "chain": automata.chain, "ioimc": automata.ioimcs}[view]
    return dot_text(draw(system, pick_tree(system, ft)))


def _software(system: System, view: View, flow: str | None, product: str | None) -> Drawing:
    from arcade.output.drawings.software import flow_steps, services
    from arcade.software.flow_reliability import predict_flow
    from arcade.software.product_reliability import predict_product
    from arcade.support.kernels import work_time

    def predicted(predict: Callable[[], Result]) -> Result | None:
        """A drawing may be what helps to see why there is no prediction."""
        try:
            with progress.within(_SECONDS_TO_PREDICT, work_time):
                return predict()
        except (LimitError, ModelError):
            return None

    if view == "flow":
        steps = pick_flow(system, flow)
        return flow_steps(steps, predicted(lambda: predict_flow(steps, Settings())))
    chosen = pick_product(system, product)
    return services(chosen, predicted(lambda: predict_product(system, chosen.name, None, Settings())[0]))


def _source(document: Document, params: Params, to: Format, output: str | None) -> str:
    inline = output is None or _is_stream(output) or not _includes_resolve(document, output)
    if to == "xml":
        from arcade.formats.xml.writer import write_xml

        return write_xml(document, params=params, inline_includes=inline)
    from arcade.formats.arc.writer import write_arc

    return write_arc(document, params=params, inline_includes=inline)


def _includes_resolve(document: Document, output: str) -> bool:
    """Whether each include leads from the output to the same file, and on from there to the same files."""

    def place(folder: str, written: str) -> tuple[str, str]:
        path = os.path.join(folder, written)
        return os.path.realpath(path), os.path.realpath(os.path.dirname(path))

    folders = (os.path.dirname(output), os.path.dirname(os.path.realpath(output)))
    return all(
        place(folder, statement.path) == place(os.path.dirname(document.file), statement.path)
        for statement in document.statements
        if isinstance(statement, Include)
        for folder in folders
    )
