"""The `arcade` command, and the one place where errors are printed and become exit statuses."""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TextIO

import click

from arcade.cli import examples, field_data, measures, models, optimization, studies, trees, uncertainty
from arcade.cli.options import warn_of_repeats
from arcade.cli.output import GateError
from arcade.cli.status_line import showing_progress
from arcade.support.errors import LimitError, ModelError, UsageError

_INTERRUPTED, _PIPE_CLOSED = 130, 141


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _errors_as_statuses():  # --help and --version print from here.
            return super().parse_args(ctx, args)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, words = super().resolve_command(ctx, args)
        if command and not ctx.resilient_parsing:
            warn_of_repeats(command, click.Context(command, ctx), words)
        return name, command, words

    def invoke(self, ctx: click.Context) -> Any:
        with _errors_as_statuses(), showing_progress():
            return super().invoke(ctx)


@contextmanager
def _errors_as_statuses() -> Iterator[None]:
    try:
        yield
        return
    except ModelError as error:
        message, status = str(error), 1
    except UsageError as error:
        message, status = f"error: {error}", 2
    except LimitError as error:
        message, status = f"error: {error}", 3
    except MemoryError:
        message, status = "error: out of memory\n  hint: --max-states sets a limit that is met sooner", 3
    except GateError as error:
        message, status = f"failed: {error}", 4
    except KeyboardInterrupt:
        message, status = "interrupted", _INTERRUPTED
    except EOFError as error:  # click would take it for Ctrl-D, and print only "Aborted!".
        raise RuntimeError("internal error") from error
    except BrokenPipeError:
        _abandon(sys.stdout, sys.stderr)
        raise click.exceptions.Exit(_PIPE_CLOSED) from None
    except OSError as error:
        _abandon(sys.stdout)
        message, status = f"error: {error.strerror or error}", 2
    try:
        click.echo(message, err=True)
    except OSError:
        _abandon(sys.stderr)
    raise click.exceptions.Exit(status)


def _abandon(*streams: TextIO) -> None:
    """Keeps Python from failing on the same stream again as it exits."""
    for stream in streams:
        with suppress(AttributeError, OSError):
            descriptor = stream.fileno()
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)


def _strict_stdout() -> TextIO:
    """Python drops output silently if the stream is closed, or is unbuffered and takes only a part."""
    if sys.stdout is None:
        return open(os.open(os.devnull, os.O_RDONLY), "w")  # Every write fails.
    if isinstance(getattr(sys.stdout, "buffer", None), io.FileIO):
        return open(sys.stdout.fileno(), "w", encoding=sys.stdout.encoding, closefd=False)
    return sys.stdout


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog="Example: arcade analyze examples/database.arc",
)
@click.version_option(package_name="softarc", prog_name="arcade")
def cli() -> None:
    """How dependable will this architecture be, and what should I change?

    MODEL is an .arc, SoftArc XML, Galileo or Open-PSA file, or - for standard input. Each command has its
    own --help, with an example; 'arcade example --all' writes the files that those read.

    Exit status: 0 done; 1 the input is wrong; 2 the call is wrong; 3 a limit was hit or the precision was
    not reached; 4 --at-least or --at-most failed.
    """


for module in (measures, trees, studies, optimization, uncertainty, models, field_data, examples):
    for command in module.COMMANDS:
        cli.add_command(command)


def main() -> None:
    # A run makes many objects and few cycles, and need not tidy up at its end: a quarter of a second each.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    sys.stdout = _strict_stdout()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Names may be beyond the terminal's encoding.
    cli(prog_name="arcade")
