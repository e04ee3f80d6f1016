"""A saved sweep's fingerprint tells apart all that gives other results, and nothing else."""

from collections import defaultdict
from dataclasses import fields
from fractions import Fraction

import pytest

from arcade.formats.load import read_text
from arcade.formats.source import Source
from arcade.measures.question import Question
from arcade.measures.table import MEASURES
from arcade.model import syntax
from arcade.model.software.syntax import Remark, Service
from arcade.studies.sweeps import saved
from arcade.studies.sweeps.points import Alternative, Point, PointSolver

DOCUMENT = read_text("PARAM: a = 1\nCOMPONENT: c\nTIME-TO-FAILURES: exp(a)\nFT: c.down")


def fingerprint(document=DOCUMENT, params=None, value=1.0):
    models = [Alternative(None, Source(document), params or {})]
    solver = PointSolver(models, Question(MEASURES["availability"]), {})
    return saved.fingerprint(solver, [Point(0, {"a": value})])


def holding(node):
    return fingerprint(syntax.Document((syntax.Entry("KEY", (node,)),)))


def test_neither_the_release_nor_the_names_of_classes_count(monkeypatch):
    before = fingerprint()
    monkeypatch.setattr(saved, "version", lambda _: "99")
    assert fingerprint() == before
    renamed = type("Renamed", (syntax.Number,), {"__module__": __name__})
    assert holding(renamed(1.0)) == holding(syntax.Number(1.0))


@pytest.mark.parametrize(
    "of",
    [
        lambda v: fingerprint(value=v),
        lambda v: fingerprint(params={"b": v}),
        lambda v: holding(syntax.Number(v)),
    ],
)
def test_values_that_round_alike_differ(of):
    # The last has more digits than Python will print.
    values = [1.0, *(1 - Fraction(1, 10**digits) for digits in (20, 21, 5000))]
    assert set(map(float, values)) == {1.0}
    assert len(set(map(of, values))) == len(values)


def test_a_clause_is_not_a_target_of_the_same_name():
    half = syntax.Number(0.5)
    assert holding(syntax.Clause("fails", half)) != holding(syntax.Assignment("fails", half))


def test_a_named_value_is_not_a_reference_to_that_name():
    assert holding(syntax.Quoted("gold")) != holding(syntax.Reference("gold"))


def test_a_comment_in_a_service_does_not_count():
    name = syntax.Name("s")
    assert holding(Service(name, (), (Remark("why"),))) == holding(Service(name, (), ()))


def test_kinds_of_node_differ_in_their_fields():
    """The fingerprint knows a kind by those. New kinds that share them need a mark, as `Clause` has."""
    kinds, pending = defaultdict(set), syntax.Node.__subclasses__()
    while pending:
        kind = pending.pop()
        if kind.__module__.startswith("arcade."):
            kinds[frozenset(field.name for field in fields(kind) if field.compare)].add(kind.__name__)
        pending += kind.__subclasses__()
    assert sorted(sorted(alike) for alike in kinds.values() if len(alike) > 1) == [
        ["Assignment", "Clause"],
        ["Boolean", "Return"],  # One holds a truth value, and the other a node.
        ["Invalid", "Wildcard"],  # A model with an error is not swept.
        ["Name", "Remark"],  # A remark is left out.
        ["Quoted", "Reference"],
    ]
