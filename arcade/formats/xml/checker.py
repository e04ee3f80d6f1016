"""Takes elements apart, and says in plain words what is missing, unknown or left over."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from contextlib import suppress
from types import TracebackType

from arcade.formats.xml.file import Element, XmlFile
from arcade.model.elaborate.problems import TooManyErrors
from arcade.model.syntax import Name
from arcade.support.errors import Diagnostic, ModelError, did_you_mean, model_error
from arcade.support.limits import MAX_ERRORS


def tag_name(element: Element) -> str:
    return str(element.tag)


def text_of(element: Element) -> str:
    return "".join([element.text or "", *(comment.tail or "" for comment in element)])


def attribute_names(element: Element) -> list[str]:
    return [str(name) for name in element.attrib]


class Checker:
    """`with checker:` records a ModelError from its body, and goes on after it."""

    def __init__(self, file: XmlFile) -> None:
        self.file = file
        self.position = file.position
        self.errors: list[Diagnostic] = []

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: TracebackType | None) -> bool:
        if isinstance(error, ModelError):
            self.report(*error.diagnostics)
        return isinstance(error, ModelError)

    def report(self, *errors: Diagnostic) -> None:
        self.errors += errors
        if len(self.errors) > MAX_ERRORS:
            raise TooManyErrors

    def error(
        self, message: str, element: Element, attribute: str | None = None, hint: str | None = None
    ) -> ModelError:
        return model_error(message, self.position(element, attribute), hint)

    def attributes(self, element: Element, known: Collection[str], children: Collection[str] = ()) -> None:
        """Refuses any other attribute. `children` are for the hint."""
        errors = []
        for name in [name for name in attribute_names(element) if name not in known][:MAX_ERRORS]:
            hint = f"write it as a child element, <{name}>" if name in children else did_you_mean(name, known)
            hint = hint or (f"it takes {', '.join(known)}" if known else "it takes none")
            message = f"<{tag_name(element)}> has no attribute '{name}'"
            errors.append(Diagnostic(message, self.position(element, name), hint))
        if errors:
            raise ModelError(*errors)

    def stray_text(self, element: Element) -> list[Diagnostic]:
        errors = []
        after = element
        for child in (None, *element):
            after = child if child is not None and isinstance(child.tag, str) else after
            if text := ((element.text if child is None else child.tail) or "").strip(" \t\r\n"):
                shown = text.partition("\n")[0][:40]
                message = f"<{tag_name(element)}> cannot hold the text {shown!r}"
                hint = "values go in attributes and elements, and remarks in <!-- -->"
                errors.append(Diagnostic(message, self.file.text_position(after, shown), hint))
                if len(errors) > MAX_ERRORS:
                    break
        return errors

    def opened(self, element: Element, *attributes: str) -> list[Element]:
        """The children of an element that has no text, and no attributes but these."""
        if element.keys():
            self.attributes(element, attributes)
        if text_of(element).strip(" \t\r\n"):
            raise ModelError(*self.stray_text(element))
        return list(element.iterchildren("*"))

    def leaf(self, element: Element, *attributes: str) -> None:
        """For an element with no content, and no attributes but these."""
        # Most elements of a large file are plain leaves, which need no closer look.
        if len(element) or element.text or not set(element.keys()).issubset(attributes):
            self.nothing_else(element, self.opened(element, *attributes))

    def text(self, element: Element, *attributes: str) -> str:
        """Of an element that holds nothing else but comments."""
        self.attributes(element, attributes)
        self.nothing_else(element, list(element.iterchildren("*")))
        return text_of(element)

    def all_of(self, parent: Element, children: list[Element], tag: str) -> list[Element]:
        """The children, which must all have this tag."""
        self.nothing_else(parent, [child for child in children if child.tag != tag], [tag])
        return children

    def nothing_else(self, parent: Element, children: Sequence[Element], known: Collection[str] = ()) -> None:
        if children:
            hint = did_you_mean(tag_name(children[0]), known)
            message = f"<{tag_name(children[0])}> cannot stand in <{tag_name(parent)}>"
            raise self.error(message, children[0], hint=hint)

    def some(self, parent: Element, children: Sequence[Element], noun: str) -> Sequence[Element]:
        if not children:
            raise self.error(f"<{tag_name(parent)}> needs {noun}", parent)
        return children

    def one(self, parent: Element, children: Sequence[Element], noun: str) -> Element:
        if len(children) > 1:
            message = f"<{tag_name(parent)}> takes one value, and this is a second"
            raise self.error(message, children[1])
        return self.some(parent, children, noun)[0]

    def required(self, element: Element, attribute: str) -> str:
        value = element.get(attribute)
        if value is None:
            raise self.error(f"<{tag_name(element)}> needs the attribute '{attribute}'", element)
        return value

    def name(self, element: Element, attribute: str = "name") -> Name:
        text = self.required(element, attribute)
        if not text:
            raise self.error("this name is empty", element, attribute)
        if any(sign in text for sign in '"\n\r'):
            raise self.error("a name cannot hold a double quote or a line break", element, attribute)
        return Name(text, position=self.position(element, attribute))

    def name_if_any(self, element: Element, attribute: str = "name") -> Name | None:
        """What a faulty element declares, so that its uses raise no further errors."""
        with suppress(ModelError):
            return self.name(element, attribute)
        return None

    def choice(self, element: Element, attribute: str, choices: Collection[str]) -> str:
        value = self.required(element, attribute)
        if value.strip(" ") not in choices:
            for choice in choices:
                if choice.lower() == value.strip(" ").lower():
                    element.set(attribute, choice)  # For the schema, which knows one spelling.
                    return choice
            hint = did_you_mean(value, choices) or f"write one of {', '.join(choices)}"
            message = f"<{tag_name(element)}> cannot have the {attribute} {value!r}"
            raise self.error(message, element, attribute, hint)
        return value.strip(" ")


def taken(children: list[Element], tag: str) -> list[Element]:
    """Removes those with this tag from the list, and returns them. The schema checks their order."""
    found = [child for child in children if child.tag == tag]
    children[:] = [child for child in children if child.tag != tag]
    return found
