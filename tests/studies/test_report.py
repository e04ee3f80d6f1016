"""The HTML report: its numbers against formulas, and that it is whole, inert and of a bounded size."""

import math
import re

import pytest
from click.testing import CliRunner
from helpers.paths import EXAMPLES
from helpers.reports import boxes, cards, parsed, printed, rows, words
from lxml import html

import arcade
from arcade.cli.main import cli

pytestmark = pytest.mark.slow

PAIR = """
PARAM: rate = 0.001
COMPONENT: pump[1..2]
TIME-TO-FAILURES: exp(rate)
TIME-TO-REPAIRS: exp(0.1)
FT: all(pump[*].down)
"""


def test_figures_of_a_redundant_pair():
    page = parsed(
        PAIR + "DT: all(pump[*].down)\nSL: any(pump[*].up)\nREWARD lost: 50 * count(pump[*].down)",
        times=[5, 20],
    )
    down, shown = 0.001 / 0.101, cards(page)
    assert shown["Availability in the long run"][0] == "4.0 nines"
    assert shown["Downtime per year"][0] == f"{down**2 * 525_600:.3g} min"
    assert float(shown["MTTF without repairs"][1][:-2]) == pytest.approx(1500)
    assert float(shown["MTTF with repairs"][1][:-2]) == pytest.approx(0.103 / 2e-6)
    failure, remark = shown["Failure within 20 h, without repairs"]
    assert float(failure) == printed(math.expm1(-0.02) ** 2)
    assert float(remark.split()[-1]) == pytest.approx(1 - math.expm1(-0.02) ** 2, abs=1e-7)
    assert float(shown["Recovered within 5 h"][0]) == pytest.approx(1 - math.exp(-1))
    assert float(shown["Mean rate in the long run"][0]) == pytest.approx(100 * down)
    down *= -math.expm1(-0.101 * 20)  # The tree is at the end of the mission.
    assert {name: float(p) for name, p in boxes(page).items()} == {
        "system down": printed(down**2),
        "pump[1].down": printed(down),
    }
    ((events, probability),) = rows(page, "Events that")
    assert (events, float(probability)) == ("pump[1].down & pump[2].down", printed(down**2))
    name, *measures = page.xpath('//table[thead/tr/th[1]="Event"]/tr')[0]
    assert words(name) == "pump[1..2].down each of 2"
    assert [float(words(cell)) for cell in measures[:5]] == printed([1, down, down, 1, 1 / down])
    assert len(page.xpath('//div[@class="charts"]/figure/svg')) == 5
    assert not page.find_class("simulated") and not page.find_class("missing")


def test_a_gate_respects_a_shared_crew():
    page = parsed(PAIR + "RU: crew\nCOMPONENTS: pump[*]\nSTRATEGY: FCFS")
    weights = [1, 0.02, 0.0002]
    assert float(boxes(page)["system down"]) == printed(weights[2] / sum(weights))


def test_unlike_elements_of_an_array_are_not_collapsed():
    page = parsed("COMPONENT: c[i in 1..2]\nTIME-TO-FAILURES: exp(i / 100)\nFT: all(c[*].down)", times=10)
    assert [float(boxes(page)[f"c[{i}].down"]) for i in (1, 2)] == printed(
        [-math.expm1(-i / 10) for i in (1, 2)]
    )
    assert "× " not in words(page)
    assert "Downtime per year" not in cards(page) and "do not apply" in words(page)


def test_an_unavailability_curve_runs_until_it_settles():
    slow = "COMPONENT: c\nTIME-TO-FAILURES: exp(0.001)\nFT: c.down & pump[1].down\n"
    page = parsed(slow + PAIR.replace("FT:", "FT other:"), ft="default")
    ticks = page.xpath('(//div[@class="charts"]//svg)[1]//g[contains(@id, "xtick")]//text')
    assert "time (d)" in words(page.find_class("charts")[0][0])
    assert float(ticks[-1].text) * 24 >= -math.log(0.02) / 0.001


def test_the_page_is_self_contained():
    text = arcade.load(EXAMPLES / "database.arc").report()
    page = html.fromstring(text)
    assert not page.xpath("//script | //link | //img | //image | //iframe | //object | //*[@src]")
    ids = page.xpath("//@id")
    assert len(ids) == len(set(ids))
    targets = re.findall(r'href="([^"]*)"', text) + re.findall(r"url\(([^)]*)\)", text)
    assert targets and set(targets) <= {f"#{name}" for name in ids}
    assert "@import" not in text and str(EXAMPLES) not in text
    assert "× 6" in words(page)


def test_names_stay_text(tmp_path):
    name = "</svg></title><script>alert('x')</script>' onload='y {{ 7*7 }} &amp;"
    quoted = f'"{name}"'
    path = tmp_path / '"><b onclick="x">.arc'
    path.write_text(
        f"COMPONENT: {quoted}\nTIME-TO-FAILURES: exp(1)\nTIME-TO-REPAIRS: exp(9)\n"
        f"COMPONENT: other\nTIME-TO-FAILURES: exp(1)\nTIME-TO-REPAIRS: exp(9)\n"
        f"RU: crew\nCOMPONENTS: {quoted}, other\nSTRATEGY: FCFS\n"
        f'FT "<script>\'t": {quoted}.down & other.down\n'
    )
    page = parsed(arcade.load(path))
    assert not page.xpath("//script | //*[@onload or @onclick]")
    assert words(page.find(".//h1")) == path.name
    assert any(name in label for label in boxes(page))
    assert name in rows(page, "Events that")[0][0]
    assert "<script>'t" in words(page.find_class("charts")[0])


def test_simulated_figures_are_marked_and_a_refusal_stays_in_its_place():
    model = "COMPONENT: c\nOPERATIONAL MODES: busy\nTIME-TO-FAILURES: weibull(2, 100)\nFT: c.down"
    page = parsed(model, times=100, seconds=0.2)
    shown = cards(page)
    assert set(shown) == {"Failure within 100 h, without repairs simulated", "MTTF without repairs simulated"}
    value, remark = shown["Failure within 100 h, without repairs simulated"]
    assert abs(float(value) + math.expm1(-1)) < 3 * float(re.search(r"± (\S+)", remark)[1])
    assert "Importance: not available" in words(page) and "incomplete" in words(page)
    assert boxes(page) == {"c.down": "–"}
    assert rows(page, "Events that") == [["c.down", "–"]]


def test_a_limit_costs_only_its_own_figures():
    model = PAIR + "COMPONENT: big\nTIME-TO-FAILURES: erl(1, 50)\nFT large: big.down"
    page = parsed(model, engine="compose", max_states=20)
    assert cards(page)["Availability in the long run"][0] == "4.0 nines"
    assert any("'large'" in words(part) and "20 states" in words(part) for part in page.find_class("missing"))


def test_software_alone():
    model = """
    NODE: host
    SOFTWARE: App
    SETTINGS: p = 0.01
    SERVICE run() { loop 3 { work fails logic p } }
    PRODUCT: plain
    INSTANCE: app = App on host
    USAGE: app.run()
    PRODUCT: tested EXTENDS plain
    INSTANCE: app = App(p = 0.001) on host
    """
    page = parsed(re.sub(r"(?m)^ +", "", model))
    found = [(name, float(value)) for name, value, *_ in rows(page, "Product")]
    assert found == [("tested", pytest.approx(0.999**3)), ("plain", pytest.approx(0.99**3))]
    assert "no fault tree" in words(page)


def test_a_flow_ranks_its_steps():
    shares = [float(row[1].strip("<%")) for row in rows(parsed(arcade.load(EXAMPLES / "cheung.arc")), "Step")]
    assert shares == sorted(shares, reverse=True) and sum(shares) == pytest.approx(100, abs=0.5)


def test_a_tree_of_a_thousand_gates_is_summarised():
    gates = "".join(
        f'<define-gate name="g{n}"><or><basic-event name="e{n}"/>'
        + "".join(f'<gate name="g{m}"/>' for m in (2 * n, 2 * n + 1) if m <= 1000)
        + f'</or></define-gate><define-basic-event name="e{n}"><float value="1e-4"/></define-basic-event>'
        for n in range(1, 1001)
    )
    page = parsed(f'<opsa-mef><define-fault-tree name="t">{gates}</define-fault-tree></opsa-mef>')
    assert float(cards(page)["Probability of the top event"][0]) == pytest.approx(1 - 0.9999**1000)
    assert float(boxes(page)["g2"]) == printed(1 - 0.9999**511)
    assert len(boxes(page)) < 100 and "The drawing is a summary" in words(page)


def test_a_wide_gate_shows_its_likeliest_inputs():
    page = parsed("COMPONENT: c[i in 1..12]\nTIME-TO-FAILURES: exp(i / 100)\nFT: any(c[*].down)", times=1)
    assert set(boxes(page)) == {"system down", "5 more inputs", *(f"c[{i}].down" for i in range(6, 13))}


def test_the_command(tmp_path):
    source, output = tmp_path / "pair.arc", tmp_path / "pair.html"
    source.write_text(PAIR)

    def run(*arguments):
        return CliRunner().invoke(cli, ["report", str(source), *map(str, arguments)])

    assert run("-o", source).exit_code == 2 and source.read_text() == PAIR
    assert run("-o", output, "--ft", "none").exit_code == 2 and not output.exists()
    assert run("-o", output, "--set", "rate=0.01", "-t", "1w").exit_code == 0
    page = html.fromstring(output.read_bytes())
    _, remark = cards(page)["Failure within 7 d, without repairs"]
    assert float(remark.split()[-1]) == pytest.approx(1 - math.expm1(-1.68) ** 2)
    assert "Set for this report: rate = 0.01." in words(page)
