"""Writes services, instances, connections and usage as `.arc` text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from arcade.formats.arc.printer import Piece, listed, name_text, printed
from arcade.formats.text import comment_lines
from arcade.model.software import syntax as software
from arcade.model.syntax import Assignment, Name, Node
from arcade.support.errors import model_error

_INDENT = "    "


def _name(name: Name) -> str:
    return name_text(name.text, name.position)


def _names(names: Iterable[Name]) -> str:
    return ", ".join(map(_name, names))


def _arguments(arguments: Sequence[Assignment]) -> str:
    return f"({listed(arguments).flat if arguments else ''})"


def _invocation(call: software.Invocation) -> str:
    return f"{_name(call.receiver)}.{_name(call.service)}{_arguments(call.arguments)}"


def software_item(node: Node) -> Piece:
    """One item of an INSTANCE, CONNECT or USAGE line."""
    match node:
        case software.Instance():
            settings = _arguments(node.settings) if node.settings else ""
            place = f" on {printed(node.node).flat}" if node.node else ""
            return Piece(f"{_name(node.name)} = {_name(node.software)}{settings}{place}")
        case software.Connection():
            return Piece(f"{_name(node.instance)}.{_name(node.role)} -> {_name(node.target)}")
        case software.Reroute():
            return Piece(f"{_name(node.old)} -> {_name(node.new)}")
        case software.Request(call=software.Invocation() as call):
            return Piece(_share(node) + _invocation(call))
    return printed(node)


def _share(request: software.Request) -> str:
    return f"{printed(request.probability).flat} " if request.probability else ""


def usage_lines(requests: Sequence[software.Request], beside: Sequence[str]) -> list[str]:
    """For a USAGE with blocks. Its own comments stay with it only before its first brace."""
    lines = ["  ".join(["USAGE:", *beside[:1]]), *(_INDENT + comment for comment in beside[1:])]
    for place, request in enumerate(requests, 1):
        if isinstance(request.call, tuple):
            own = _blocks([(_share(request).strip(), request.call)])
        else:
            own = [software_item(request).flat]
        lines += [_INDENT + line for line in (own[0].lstrip(), *own[1:])]
        lines[-1] += "," * (place < len(requests))
    return lines


def service_lines(service: software.Service, beside: Sequence[str]) -> list[str]:
    """Its own comments stay with it only before its first brace, or after its last."""
    head = f"SERVICE {_name(service.name)}({_names(service.parameters)})"
    first, *lines = _blocks([(head, service.body)], may_join=False)
    opening = [head, *beside[:-1], first.removeprefix(f"{head} ")] if len(beside) > 1 else [first]
    return [*opening, *lines[:-1], "  ".join([lines[-1], *beside[-1:]])]


def _blocks(parts: Sequence[tuple[str, software.Steps]], may_join: bool = True) -> list[str]:
    """Blocks in a row, each after its head. A short statement whose blocks are simple takes one line."""
    lines: list[str] = []
    short = []
    for head, body in parts:
        lines.append(f"{lines.pop()} {head} {{" if lines else f"{head} {{")
        is_free = True
        for step in body:
            if not isinstance(step, software.Remark):
                lines += [_INDENT + line for line in _step(step)]
                is_free = True
                continue
            for text in comment_lines(step.text):
                comment = f"# {text}".rstrip()
                lines.append(f"{lines.pop()}  {comment}" if step.beside and is_free else _INDENT + comment)
                is_free = False
        is_simple = len(body) == 1 and isinstance(
            body[0], software.Work | software.Invocation | software.Return
        )
        may_join = may_join and (is_simple or not body)
        short.append(f"{head} {{ {lines[-1].strip()} }}" if body else f"{head} {{ }}")
        lines.append("}")
    return [" ".join(short)] if may_join and len(" ".join(short)) <= 90 else lines


def _failure(failure: Assignment) -> str:
    probability = printed(failure.value).flat
    # After a type, this word would read as the keyword.
    if probability.lower().startswith("fails"):
        probability = f"({probability})"
    return f"{name_text(failure.name, failure.position)} {probability}"


def _step(step: Node) -> list[str]:
    match step:
        case software.Work():
            uses = f" uses {_names(step.resources)}" if step.resources else ""
            fails = f" fails {', '.join(map(_failure, step.failures))}" if step.failures else ""
            return [f"work{uses}{fails}"]
        case software.Invocation():
            return [f"{_names(step.results) + ' = ' if step.results else ''}call {_invocation(step)}"]
        case Assignment():
            return [printed(step).flat]
        case software.Return():
            return [f"return {listed(step.values).flat}" if step.values else "return"]
        case software.Loop():
            return _blocks([(f"loop {printed(step.count).flat}", step.body)])
        case software.Branch():
            words = [step.kind, *["else if" if step.kind == "if" else "or"] * (len(step.arms) - 1)]
            arms = [(f"{w} {printed(a.guard).flat}", a.body) for w, a in zip(words, step.arms, strict=True)]
            return _blocks(arms if step.otherwise is None else [*arms, ("else", step.otherwise)])
        case software.Try():
            return _blocks(
                [("try", step.body), *((f"catch {_names(c.types)}", c.body) for c in step.catches)]
            )
    raise model_error("this cannot be written as .arc text", step.position)
