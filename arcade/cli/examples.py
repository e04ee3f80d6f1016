"""The command that lists the examples and writes them out, for an install that has no checkout."""

from __future__ import annotations

import os
import re
import shlex
import textwrap
from pathlib import Path

import click

from arcade.cli.output import show
from arcade.output.text.alignment import table
from arcade.support.errors import UsageError, did_you_mean
from arcade.support.files import write_whole

_FOLDER = "examples"
_WIDTH = 95
# The first sentence of the first comment or heading, in any of the formats.
_STORY = re.compile(r'(?:#|//|<!--)\s+(.+?(?:[.?:](?=\s)|(?=\\n"|",?\n|\n\n)))', re.DOTALL)
_COMMAND = re.compile(r"(?m)^[#/ ]*(arcade (?:.*\\\n)*.*)")


@click.command(epilog="Example: arcade example database")
@click.argument("name", required=False)
@click.option("-o", "--output", metavar="PATH", help="The file or folder to write; - for standard output.")
@click.option("--all", "everything", is_flag=True, help="Write the folder examples, as the manual uses it.")
@click.option("--force", is_flag=True, help="Replace files that are in the way.")
def example(name: str | None, output: str | None, everything: bool, force: bool) -> None:
    """List the examples, or write one out to start from.

    It goes into the working folder, with any files that it needs.
    """
    if everything:
        if name is not None or output == "-":
            raise click.UsageError("--all writes a folder, and takes neither a NAME nor -o -")
        folder = Path(output or _FOLDER)
        _write({folder / path.relative_to(_home()): _text(path) for path in _files(_home())}, force)
    elif name is not None:
        source = _find(name)
        if output != "-":
            _write_one(source, output, force)
        elif source.is_dir():
            raise UsageError(f"'{source.name}' is a folder of several files, so it cannot be printed")
        else:
            click.echo(_standing_alone(source, source.name).encode(), nl=False)
    elif output is not None:
        raise click.UsageError("-o needs the NAME of an example, or --all")
    else:
        rows = [(path.stem, _story(path)) for path in _examples()]
        show("\n".join([*table(rows, indent=""), "", "Write one out with: arcade example NAME"]))


def _home() -> Path:
    """A wheel has the examples inside the package, and a checkout has them beside it."""
    package = Path(__file__).resolve().parents[1]
    return package / _FOLDER if (package / _FOLDER).is_dir() else package.parent / _FOLDER


def _examples() -> list[Path]:
    return sorted(_home().glob("[!._]*"))


def _files(source: Path) -> list[Path]:
    return (
        [file for path in sorted(source.glob("[!._]*")) for file in _files(path)]
        if source.is_dir()
        else [source]
    )


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _story(source: Path) -> str:
    found = _STORY.search(_text(source / "README.md" if source.is_dir() else source))
    sentence = re.sub(r"\n(?:#|//)", " ", found[1]).rstrip(".:") if found else ""
    return textwrap.shorten(sentence, _WIDTH, placeholder=" ...")


def _find(name: str) -> Path:
    """Also by the path that the manual gives."""
    wanted = re.sub("[- ]", "_", Path(name).name.lower())
    for path in _examples():
        if wanted in (path.stem, path.name):
            return path
    hint = did_you_mean(wanted, [path.stem for path in _examples()]) or "'arcade example' lists them"
    raise UsageError(f"there is no example '{name}'; {hint}")


def _standing_alone(source: Path, name: str) -> str:
    """The text, with commands that work in the folder where it lies under that name."""
    if source.suffix == ".xml" and "--" in name:  # An XML comment cannot hold that.
        name = source.name
    folder = f"{_FOLDER}/" if source.parent == _home() else f"{_FOLDER}/{source.parent.name}/"
    word = shlex.quote(f"./{name}" if name.startswith("-") else name)
    return _text(source).replace(folder + source.name, word).replace(folder, "")


def _write_one(source: Path, output: str | None, force: bool) -> None:
    target = Path(output or source.name)
    if source.is_dir():
        folder, files = target, {target / path.name: path for path in _files(source)}
    else:
        if output and (target.is_dir() or output.endswith(("/", os.sep))):
            target /= source.name
        # It needs those that it names in quotes, as an INCLUDE or a notebook does.
        needed = [path for path in _examples() if re.search(rf'"{re.escape(path.name)}\\?"', _text(source))]
        folder, files = (
            target.parent,
            {**{target.parent / path.name: path for path in needed}, target: source},
        )
    texts = {place: _standing_alone(path, place.name) for place, path in files.items()}
    _write(texts, force)
    shown = texts[target / "README.md" if source.is_dir() else target]
    if commands := _COMMAND.findall(shown):
        steps = [f"cd {shlex.quote(str(folder))}"] * (folder != Path()) + commands
        show("\n  ".join(["Try:", *steps]))


def _write(texts: dict[Path, str], force: bool) -> None:
    """Nothing is written if any file is in the way. One that is already the same is left alone."""
    new = {p: text for p, text in texts.items() if not (p.is_file() and p.read_bytes() == text.encode())}
    for path in new:
        if os.path.lexists(path) and not force:
            raise UsageError(f"will not write over '{path}': choose another place with -o, or give --force")
    for folder in {path.parent for path in new}:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UsageError(f"cannot make the folder '{folder}': {error.strerror}") from None
    write_whole(dict(new.items()))
    for path in texts:
        show(f"Wrote {path}" if path in new else f"{path} is already there")


COMMANDS = [example]
