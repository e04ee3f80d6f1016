"""Reads a report as its reader does."""

import pytest
from lxml import html

import arcade


def parsed(model, **arguments):
    return html.fromstring((arcade.loads(model) if isinstance(model, str) else model).report(**arguments))


def words(element):
    return " ".join(element.text_content().split())


def cards(page):
    return {words(card[0]): (words(card[1]), words(card[2])) for card in page.find_class("card")}


def boxes(page):
    titles = page.xpath('//svg[@aria-label="Fault tree"]//title')
    return dict(title.text.rsplit(": ", 1) for title in titles)


def rows(page, heading):
    (table,) = page.xpath("//table[thead/tr/th[1][starts-with(., $heading)]]", heading=heading)
    return [[words(cell) for cell in row] for row in table.xpath(".//tr[td]")]


def printed(value):
    """Equal to three significant digits."""
    return pytest.approx(value, rel=5e-3, abs=0)
