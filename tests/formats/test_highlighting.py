"""The Pygments lexer."""

import os
import pkgutil
import tomllib

import pytest
from helpers.pages import BLOCK
from helpers.paths import CASE_MODELS, DOCS, EXAMPLES, ROOT
from hypothesis import given, settings
from hypothesis import strategies as st
from pygments import lexers, token

from arcade.formats.arc.highlighting import ArcLexer
from arcade.model.keys import BLOCKS, TOP_LEVEL


def kinds(text):
    """Also checks that no character is lost or moved."""
    found = list(ArcLexer().get_tokens_unprocessed(text))
    assert "".join(piece for _, _, piece in found) == text
    assert all(text.startswith(piece, start) for start, _, piece in found)
    return [(piece, kind) for _, kind, piece in found if piece.strip()]


@pytest.mark.slow
def test_no_model_of_the_project_has_an_error_or_an_unknown_key():
    models = [path.read_text(encoding="utf-8") for path in (*EXAMPLES.glob("*.arc"), *CASE_MODELS)]
    pages = (page.read_text(encoding="utf-8") for page in DOCS.glob("*.md"))
    printed = [block[3] for page in pages for block in BLOCK.finditer(page) if block[2] == "arc"]
    assert models and printed
    wrong = (token.Error, token.Name.Label)
    assert [piece for text in models + printed for piece, kind in kinds(text) if kind in wrong] == []


def test_every_key_of_the_tables_is_a_keyword():
    for key in (key for table in (TOP_LEVEL, *BLOCKS.values()) for key in table.values() if not key.modes):
        assert kinds(f"{key.name.lower()}: x")[0][1] in token.Keyword


@pytest.mark.parametrize(
    ("text", "piece", "kind"),
    [
        ("COMPONENT: pump[1..2]", "pump", token.Name.Class),
        ("COMPONENT: a\nON-TO-OFF: b.down", "ON-TO-OFF", token.Keyword),
        ("FT top: a.down", "top", token.Name),
        ("FT: a.down\n  or b.up // why: this", "or", token.Operator.Word),
        ("FT: a.down\n  or b.up // why: this", "// why: this", token.Comment.Single),
        ('FT: "a # b".down', '"a # b"', token.String),
        ("FT: “a b”.down # ﬁne", "“a b”", token.String),
        ("FT: 2oo3(a[*])", "2oo3", token.Name.Builtin),
        ("PARAM: a = 1e-3, b = 5y", "1e-3", token.Number),
        ("PARAM: a = 1e-3, b = 5y", "y", token.Number),
        ("UNCERTAIN a: factor(3)", "factor", token.Name.Function),
        ("RU: crew\nSTRATEGY: fcfs", "fcfs", token.Name.Constant),
        ("INCLUDE: ../parts/pump$.arc", "../parts/pump$.arc", token.String),
        ("FLOW: f\nSTEP a fails 0.1: end 1", "fails", token.Keyword),
        ("SOFTWARE: S\nSERVICE get() {\n  work\n}", "work", token.Keyword),
        ("PARAM: work = 1", "work", token.Name),
        ("PARAM: a = 1 $ 2", "$", token.Error),
    ],
)
def test_kinds_of_token(text, piece, kind):
    assert (piece, kind) in kinds(text)


PARTS = [*'\n\n\r\t :"“”#/{}()[].,1aﬁ\u200b−', "FT", "SERVICE", "FLOW: f\n", "STEP ", "USAGE:", "(1)"]


@pytest.mark.slow
@settings(max_examples=300, deadline=None)
@given(st.lists(st.sampled_from(PARTS), max_size=25))
def test_any_text_comes_through_whole(parts):
    kinds("".join(parts))


def test_the_entry_point_names_the_lexer():
    points = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]
    assert [pkgutil.resolve_name(target) for target in points["pygments.lexers"].values()] == [ArcLexer]


@pytest.mark.skipif(not os.environ.get("CI"), reason="an editable install may be older than the entry point")
def test_pygments_finds_it():
    assert isinstance(lexers.get_lexer_by_name("arc"), ArcLexer)
    assert isinstance(lexers.get_lexer_for_filename("plant.arc"), ArcLexer)
