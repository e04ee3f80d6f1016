"""Declared failure types, and the warnings for those that look misspelt."""

import pytest
from helpers.malformed.services import model

from arcade.formats.arc.writer import write_arc
from arcade.formats.load import build_system, read_text
from arcade.formats.xml.writer import write_xml


def warnings(text):
    return build_system(read_text(text)).warnings


def guarded(raised, caught="timeout"):
    return model(f"try {{ work uses cpu fails {caught} 0.1\nwork fails {raised} 0.1 }} catch {caught} {{ }}")


@pytest.mark.parametrize("slip", ["timeuot", "timout", "timeoutt", "tineout", "imeout", "time0ut", "TIMEOUT"])
def test_a_slip_is_found_though_the_right_type_is_raised_too(slip):
    (warning,) = warnings(guarded(slip))
    assert f"'{slip}' differs" in warning.message
    assert "from 'timeout'" in warning.message
    assert warning.position.line_text[warning.position.column - 1 :].startswith(slip)
    assert not warnings(f"FAILURE TYPES: lost, timeout\nFAILURE TYPES: {slip}\n{guarded(slip)}")


@pytest.mark.parametrize(
    "pair",
    ["disk1 disk2", "disk disk2", "e12 e21", "a b", "bus_a bus_b", "busA busB", "abc bca", "read dead1"],
)
def test_a_series_and_two_slips_give_no_warning(pair):
    assert not warnings(guarded(*pair.split()))


@pytest.mark.parametrize(("slip", "meant"), [("netwrok", "network"), ("gpu", "cpu")])
def test_a_slip_from_a_type_that_needs_no_declaration(slip, meant):
    for declared in ("", f"FAILURE TYPES: lost, timeout, {slip}\n"):
        (warning,) = warnings(declared + guarded(slip))
        assert warning.message == f"the failure type '{slip}' differs by one letter from '{meant}'"
    assert not warnings(f"FAILURE TYPES: lost, timeout, {slip}, {meant}\n{guarded(slip)}")


def test_like_resources_give_no_warning():
    assert not warnings(model("work uses cpu, gpu").replace("cpu = true", "cpu = true, gpu = true"))


@pytest.mark.parametrize("declared", ["", "FAILURE TYPES: lost, late\n"])
@pytest.mark.parametrize("guard", ["true", "false"])
def test_a_type_that_is_caught_but_never_raised(declared, guard):
    (warning,) = warnings(declared + model(f"if {guard} {{ try {{ work }} catch late {{ }} }}"))
    assert "type 'late'" in warning.message


@pytest.mark.parametrize("write", [write_arc, write_xml])
def test_the_line_is_written_back(write):
    document = read_text('FAILURE TYPES: lost, "time out", not  # All of them.\n' + model("work"))
    assert read_text(write(document)) == document
