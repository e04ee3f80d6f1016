"""What a report leads with, its levers and its table of inputs, against formulas."""

import math

import numpy as np
import pytest
from helpers.reports import boxes, cards, parsed, printed, rows, words
from scipy.integrate import quad
from scipy.linalg import expm

from arcade.output.html import page as page_module
from arcade.studies.report import levers

pytestmark = pytest.mark.slow

YEAR = 8760
MIRROR = """
PARAM: rate = 1e-5
COMPONENT: disk[1..2]
TIME-TO-FAILURES: exp(rate)
TIME-TO-REPAIRS: exp(0.1)
COMPONENT: data
DESTRUCTIVE FDEP: all(disk[*].down)
FT: data.down
"""
VALVE = """
COMPONENT: valve
TIME-TO-FAILURES: exp(1e-6)
TIME-TO-REPAIRS: exp(1000)
MAINTENANCE: proof
ACTION: TEST
COMPONENTS: valve
EVERY: 1y
"""
SERVER = "COMPONENT: server\nTIME-TO-FAILURES: exp(0.001)\nTIME-TO-REPAIRS: exp(0.5)\n"


@pytest.fixture(autouse=True)
def without_charts(monkeypatch):
    """They take most of the time, and other tests look at them."""
    monkeypatch.setattr(page_module._Charts, "curve", lambda *_: "")
    monkeypatch.setattr(levers, "_SECONDS", math.inf)


def leading(page):
    """The label and the figure of each card in the first row."""
    return [(words(card[0]), words(card[1])) for card in page.find_class("cards")[0]]


def changes(page):
    return {what: float(change.rstrip("%")) for what, _, change in rows(page, "A 1% rise")}


@pytest.mark.parametrize(("times", "years"), [(None, 1), ("5y", 5)])
def test_a_loss_that_is_never_repaired_leads_with_its_mission(times, years):
    page = parsed(MIRROR, times=times)
    generator = np.array([[-2e-5, 2e-5, 0], [0.1, -0.1 - 1e-5, 1e-5], [0, 0, 0]])
    loss = expm(generator * years * YEAR)[0, 2]
    assert [(label, float(figure)) for label, figure in leading(page)[:2]] == [
        (f"Failure within {years} y, with repairs", printed(loss)),
        (f"Failure within {years} y, without repairs", printed(math.expm1(-1e-5 * years * YEAR) ** 2)),
    ]
    assert float(boxes(page)["data.down"]) == printed(loss)
    assert "nines" not in words(page.body) and "Downtime per year" not in cards(page)
    assert ("a mission of 1 y is assumed" in words(page)) == (times is None)
    # The loss is about 2 rate^2 t / repair rate.
    assert changes(page) == {
        "parameter rate": printed(2),
        "failure rate of disk[1..2] all 2 together": printed(2),
        "repair rate of disk[1..2] all 2 together": printed(-1),
    }


def test_a_failure_mode_that_is_never_repaired_leaves_no_long_run():
    model = "COMPONENT: c\nFAILURE MODES: trip, crack\nTIME-TO-FAILURES: exp(0.01), exp(1e-4)\n"
    page = parsed(model + "TIME-TO-REPAIRS: exp(1), never\nFT: c.down", times=100)
    down = 1 - expm(np.array([[-0.0101, 0.01, 1e-4], [1, -1, 0], [0, 0, 0]]) * 100)[0, 0]
    assert float(cards(page)["Probability of being down at 100 h"][0]) == printed(down)
    assert float(boxes(page)["c.down"]) == printed(down)
    assert "Downtime per year" not in cards(page)


def test_a_safety_function_leads_with_its_bands():
    (pfd, average), (pfh, frequency) = leading(parsed(VALVE + "FT: valve.down"))
    assert (pfd, pfh) == ("PFDavg in the long run", "PFH per h in the long run")
    mean = 1 + math.expm1(-1e-6 * YEAR) / (1e-6 * YEAR)
    assert float(average.removesuffix(" SIL 2")) == printed(mean)
    assert float(frequency.removesuffix(" SIL 2")) == printed(1e-6 * (1 - mean))


def test_a_mission_that_ends_at_a_test_has_its_tree_before_the_test():
    page = parsed(VALVE + "FT: valve.down", times="2y")
    assert [label for label, _ in leading(page)[:2]] == ["PFDavg until 2 y", "PFH per h until 2 y"]
    assert float(boxes(page)["valve.down"]) == printed(-math.expm1(-1e-6 * YEAR))
    assert "just before the maintenance at 2 y" in words(page)
    assert changes(page)["interval of proof"] == printed(1)


def test_what_no_test_finds_is_averaged_over_the_life_of_a_plant():
    page = parsed(VALVE + "COMPONENT: pipe\nTIME-TO-FAILURES: exp(1e-7)\nFT: valve.down | pipe.down")
    down, _ = quad(
        lambda t: -math.expm1(-1e-6 * (t % YEAR) - 1e-7 * t), 0, 10 * YEAR, points=np.arange(1, 10) * YEAR
    )
    label, figure = leading(page)[0]
    assert (label, float(figure.split()[0])) == ("PFDavg until 10 y", printed(down / 10 / YEAR))
    assert "only a sweep can compare their values: proof" in words(page)


def test_a_service_leads_with_its_outages_and_has_its_cost():
    page, down = parsed(SERVER + "COSTS: down = 100\nFT: server.down"), 0.001 / 0.501
    assert [figure for _, figure in leading(page)] == [
        "2.6 nines",
        f"{down * YEAR:.3g} h",
        f"{(1 - down) * 0.001 * YEAR:.3g}",
        "2 h",
    ]
    assert cards(page)["Cost per year in the long run"][0] == f"{100 * down * YEAR:,.0f}"
    assert float(cards(page)["Failure within 7 d, with repairs"][0]) == printed(-math.expm1(-0.168))
    assert len(page.find_class("levers")) == 2


def test_a_part_that_is_renewed_but_never_repaired_has_both_mean_lives():
    page = parsed("COMPONENT: c\nTIME-TO-FAILURES: erlang(2, 0.01)\nRENEWED AT AGE: 50\nFT: c.down", times=40)
    # The mean time worked in one cycle, over the probability that it ends in a failure.
    renewed = 100 * (2 - 2.5 * math.exp(-0.5)) / (1 - 1.5 * math.exp(-0.5))
    assert float(cards(page)["MTTF with repairs"][1].split()[0]) == printed(renewed)
    assert float(cards(page)["MTTF without repairs"][1].split()[0]) == printed(200)


def test_software_leads_with_its_failures():
    page = parsed(
        SERVER
        + "FT: server.down\nNODE: host\nSOFTWARE: App\nSERVICE run() { loop 3 { work fails logic 0.01 } }\n"
        "PRODUCT: plain\nINSTANCE: app = App on host\nUSAGE: app.run()"
    )
    assert leading(page) == [("plain", f"{1 - 0.99**3:.3g}")]
    assert ["app.run", "1", "probability of failure, logic", "0.01", ""] in rows(page, "Input of")


def test_levers_that_take_too_long_are_said_to_be_left_out(monkeypatch):
    monkeypatch.setattr(levers, "_SECONDS", -1)
    page = parsed(SERVER + "FT: server.down")
    assert "levers of the availability are left out" in words(page)
    assert not page.find_class("levers") and not page.find_class("missing")


def test_inputs_are_listed_once_for_like_components():
    page = parsed(
        "PARAM: rate = 0.001\nUNCERTAIN rate: uniform(0.0005, 0.002)\n"
        "COMPONENT: c[i in 1..4]\nTIME-TO-FAILURES: exp(if(i < 4, rate, 0.5))\n"
        "TIME-TO-REPAIRS: erlang(2, 4)\n"
        "COMPONENT: belt\nTIME-TO-FAILURES: weibull(2, 100)\nFT: c[1].down"
    )
    assert rows(page, "Input of") == [
        ["c[1..3]", "3", "failure", "0.001 per h", "41.7 d"],
        ["", "", "repair", "2 phases, 4 per h", "30 min"],
        ["c[4]", "1", "failure", "0.5 per h", "2 h"],
        ["", "", "repair", "2 phases, 4 per h", "30 min"],
        ["belt", "1", "failure", "Weibull, shape 2, scale 100 h", f"{50 * math.sqrt(math.pi) / 24:.3g} d"],
        ["", "", "repair", "never", ""],
    ]
    assert rows(page, "Uncertain") == [["rate", "0.001", "uniform, a 0.0005, b 0.002"]]


def test_an_open_psa_tree_leads_with_its_top_event_at_the_mission_time():
    law = '<float value="0"/><float value="0.001"/><float value="0.1"/><system-mission-time/>'
    page = parsed(
        '<opsa-mef><define-fault-tree name="t"><define-gate name="top"><basic-event name="a"/></define-gate>'
        f'<define-basic-event name="a"><GLM>{law}</GLM></define-basic-event></define-fault-tree></opsa-mef>',
        times=1000,
    )
    label, figure = leading(page)[0]
    assert (label, float(figure)) == ("Probability of being down at 1,000 h", printed(0.001 / 0.101))
    assert changes(page)["repair rate of a"] == printed(-0.1 / 0.101)


def test_the_levers_of_an_array_share_a_row_although_the_model_tells_its_elements_apart():
    page = parsed(
        "COMPONENT: zone[1..3]\nTIME-TO-FAILURES: exp(0.001)\nTIME-TO-REPAIRS: exp(0.5)\n"
        "COMPONENT: vm[z in 1..3]\nTYPE: SW\nHW: zone[z]\n"
        "COMPONENT: lb\nTYPE: SW\nHW: zone[1] | zone[2]\nFT: lb.down | 2oo3(vm[*].down)"
    )
    # The elasticity of 3 q^2 - 2 q^3, times that of q.
    q = 0.001 / 0.501
    assert changes(page)["failure rate of zone[1..3] all 3 together"] == printed(
        6 * (1 - q) ** 2 / (3 - 2 * q)
    )
