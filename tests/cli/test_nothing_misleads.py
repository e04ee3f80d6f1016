"""Messages name the right thing, exports say what they leave out, and only 1 is printed as 1."""

import re

import pytest
from click.testing import CliRunner

import arcade
from arcade.cli.main import cli
from arcade.output.text import numbers

HARDWARE = "COMPONENT: a\nTIME-TO-FAILURES: exp(1)\nFT: a.down\n"
PRODUCT = "NODE: n\nSOFTWARE: S\nSERVICE f() { work fails x 0.1 }\n"
PRODUCT += "PRODUCT: shop\nINSTANCE: s = S on n\nUSAGE: 1 s.f()\n"
FLOWS = "".join(f"FLOW: {name}\nSTART: x 1\nSTEP x fails 0.1: end 1\n" for name in ("run", "walk"))


def run(text, command, *more):
    return CliRunner().invoke(cli, [command, "-", *more], input=text)


@pytest.mark.parametrize(
    ("gates", "expected"),
    [
        ('"M1" or "A" "C"; "M2" or "B" "C";', "'M1' and 'M2' both hold 'C'"),
        ('"M1" or "A" "G"; "M2" or "B" "G"; "G" and "C" "D"; "D" lambda=1;', "'M1' and 'M2' both hold 'C'"),
        ('"M1" or "A" "C"; "M2" or "B"; "G" and "A" "B";', "'M1' and 'M2' are joined by 'G'"),
    ],
)
def test_overlapping_modules_name_what_they_share(gates, expected):
    text = f'toplevel "T"; "T" and "S1" "S2"; "S1" wsp "P1" "M1"; "S2" wsp "P2" "M2"; {gates} '
    text += '"P1" lambda=1; "P2" lambda=1; ' + " ".join(f'"{name}" lambda=1 dorm=0;' for name in "ABC")
    with pytest.raises(arcade.ModelError, match=expected):
        arcade.loads(text.replace("; ", ";\n"))


@pytest.mark.parametrize("options", ["prism", "prism --reduced", "drn", "dot"])
def test_an_export_says_what_it_leaves_out(options):
    done = run(HARDWARE + PRODUCT + FLOWS, "export", "--to", *options.split())
    assert done.exit_code == 0
    for said in (done.stderr, done.stdout):
        assert "leaves out the product 'shop' and the flows 'run', 'walk'" in said
    assert not run(HARDWARE, "export", "--to", *options.split()).stderr


def test_the_export_of_a_flow_says_what_it_leaves_out():
    done = run(PRODUCT + FLOWS, "export", "--to", "prism")
    assert "dtmc" in done.stdout
    assert "leaves out the product 'shop' and the flow 'walk'" in done.stderr
    assert not run(FLOWS, "export", "--to", "prism", "--flow", "walk").stderr
    assert not run(PRODUCT + FLOWS, "export", "--to", "xml").stderr


def test_a_written_chain_says_what_it_leaves_out(tmp_path):
    assert "the product 'shop'" in run(HARDWARE + PRODUCT, "compile", "-o", str(tmp_path / "a.drn")).stderr


@pytest.mark.parametrize("to", ["prism", "drn", "dot --view architecture"])
def test_an_export_with_nothing_in_it_says_so(to):
    done = run(PRODUCT, "export", "--to", *to.split())
    assert done.exit_code == 0
    assert "leaves out the product 'shop'" in done.stderr


NEARLY = "PARAM: p = 0.999999999993\nCOMPONENT: a\nINITIALLY FAILED: p\nFT: a.down\n"


@pytest.mark.parametrize(
    ("command", "count"),
    [
        ("cutsets -t 1", 2),
        ("importance -t 1", 2),
        ("sensitivity -t 1", 3),
        ("check", 1),
        ("sweep -t 1 --vary p=0.5,0.999999999993", 2),
    ],
)
def test_a_probability_below_one_is_not_printed_as_one(command, count):
    assert (
        run(NEARLY, *command.split()).stdout.replace("1 - 7e-12", "0.999999999993").count("0.999999999993")
        == count
    )


def test_ratios_below_one_keep_their_distance_but_rounding_is_not_shown():
    text = "COMPONENT: a\nINITIALLY FAILED: 0.5\nCOMPONENT: b\nINITIALLY FAILED: 1e-9\nFT: a.down | b.down"
    row = re.search(r"a\.down.*", run(text, "importance", "-t", "1").stdout)[0].split()
    assert row[2:5] == ["0.999999999", "0.999999999", "0.999999998"]
    assert numbers.ratio(1 - 2**-52, 6) == "1"
    assert numbers.figure(1 - 2**-53, 6) == "0.9999999999999999"


def test_a_share_is_all_only_if_it_is():
    text = "FLOW: run\nSTART: x 1\nSTEP x fails 0.1: y 1\nSTEP y fails 1e-9: end 1\n"
    assert ">99.9%" in run(text, "predict").stdout
    assert "100.0%" in run(text.replace("1e-9", "0"), "predict").stdout
