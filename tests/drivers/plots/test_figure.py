"""Where the plotter puts things, and what it does with users' text."""

import subprocess
import sys
from xml.etree import ElementTree

import pytest
from jinja2 import UndefinedError

from ledbench.drivers.plots.figure import Axis, Figure, Panel, figure_svg, round_axis
from ledbench.drivers.plots.templates import load_template

AXIS = Axis("", 0, 10, {})


def drawn(*panels, inline=False, title="", **more):
    return ElementTree.fromstring(figure_svg(Figure(title, AXIS, panels, **more), inline=inline))


def paths(svg, style):
    return [path.get("d") for path in svg.findall(f"{{*}}path[@class='{style}']")]


def test_ticks_are_round_and_within_the_axis():
    assert list(round_axis("", 0.05, 0.35, 4, "s").ticks.values()) == ["0.1 s", "0.2 s", "0.3 s"]


def test_series_share_a_panel_and_each_is_drawn_in_its_style():
    corners = [(0, 0), (10, 10)]
    svg = drawn(Panel(AXIS, [("limit", corners), ("measured", corners), ("led", [])]), inline=True)
    assert paths(svg, "limit") == ["M52.0 214.0L426.0 24.0"]
    assert paths(svg, "measured") == ["M52.0 214.0h0M426.0 24.0h0"]
    assert not paths(svg, "led")


def test_an_area_is_filled_down_to_zero_and_outlined_only_on_top():
    area, line = paths(drawn(Panel(AXIS, [("led", [(0, 10), (0, 10), (10, 10)])])), "led")
    assert (line, area) == ("M190.0 88.0H976.0", "M190.0 88.0H976.0V122.0H190.0")


def test_panels_are_stacked_with_each_heading_once():
    svg = drawn(*(Panel(AXIS, [], heading) for heading in "aaA"))
    assert [text.text for text in svg.findall("{*}text[@class='heading']")] == ["a", "A"]
    rows = [float(text.get("y")) for text in svg.findall("{*}text[@class='name']")]
    assert rows[0] < rows[1] < rows[2] < float(svg.get("height"))


@pytest.mark.parametrize("inline", [False, True])
def test_users_text_stays_text_and_is_legal_xml(inline):
    text, shown = '"<b>&\x01\ufffe\udc80', '"<b>&???'
    panel = Panel(Axis(text, 0, 1, {0: text}), [], text)
    svg = drawn(panel, inline=inline, title=text, note=text)
    assert svg.get("aria-label") == shown
    assert {each.text for each in svg.findall("{*}text")} - {None} == {shown}


def test_a_long_label_is_cut_short_of_the_plot():
    svg = drawn(Panel(AXIS._replace(label="x" * 50), []))
    assert svg.find("{*}text[@class='name']").text == "x" * 19 + "…"


def test_a_name_that_a_template_is_not_given_is_an_error(tmp_path):
    (path := tmp_path / "page.j2").write_text("{{ missing }}")
    with pytest.raises(UndefinedError):
        load_template(path)()


def test_jinja_is_not_imported_until_something_is_drawn():
    modules = "ledbench.drivers.exports.kinds, ledbench.drivers.verify.report"
    code = f"import sys, {modules}; sys.exit('jinja2' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
