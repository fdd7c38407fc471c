"""What a notebook shows of a city, a design and a result."""

from dataclasses import replace
from xml.etree import ElementTree

import transitopt as to

NASTY = "<b>R&D</b>"


def parsed(shown):
    page = ElementTree.fromstring(f"<div>{shown._repr_html_()}</div>")
    assert page.find(".//b") is None
    return page, [["".join(cell.itertext()) for cell in row] for row in page.iter("tr")]


def test_a_city_is_a_table_and_a_map(mandl):
    page, rows = parsed(replace(mandl, name=NASTY))
    assert page.find("p").text == NASTY and rows[1] == ["15", "42", "15,570", "0"]
    assert [path.get("d").count("M") for path in page.iter("path")] == [21, 15]
    assert parsed(replace(mandl, xy=None, lonlat=None))[0].find("svg") is None


def test_a_design_is_its_metrics_and_routes(mandl):
    rows = parsed(to.problems.Routing(mandl).score([to.Route(("1", "2", "3"), name=NASTY)]))[1]
    assert ["total_route_time", "10"] in rows and rows[-1] == [NASTY, "", "1-2-3"]


def test_a_result_is_its_front_and_a_map(mandl):
    result = to.solve(to.problems.Routing(mandl).with_metric(NASTY, lambda _: 1), evaluations=99)
    page, rows = parsed(result)
    assert rows[0][-1] == NASTY and len(rows) == 1 + len(result.solutions)
    assert page.find("img").get("src").startswith("data:image/png")
    assert parsed(replace(result, city=None))[0].find("img") is None
