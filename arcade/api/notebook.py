"""Gives results their HTML and their frames. The code for both is imported late."""

from __future__ import annotations

from typing import TYPE_CHECKING

from arcade.support.display import Displayed

if TYPE_CHECKING:
    from pandas import DataFrame


def html(found: object, title: str | None = None) -> str:
    from arcade.output.notebook.views import view

    return view(found, title)


def _frame(found: object) -> DataFrame:
    from arcade.output.notebook.frames import frame

    return frame(found)


Displayed._as_html, Displayed._as_frame = html, _frame
