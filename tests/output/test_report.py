from html.parser import HTMLParser

import pytest

from netrel_plugin import api
from tests.support.towns import random_town

NASTY = '<script>alert("x")</script> $\\frac$ & $title'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data + "\n"


def page_of(result, folder, **options):
    api.save_report(result, folder / "report.html", **options)
    return Page(folder / "report.html")


@pytest.fixture(scope="module")
def result():
    pipes, nodes = random_town(3)
    pipes["link_id"] = [f"{NASTY}{i}" for i in range(len(pipes))]
    return api.analyze(pipes=pipes, nodes=nodes, category="II")


def test_it_needs_no_network_and_users_text_stays_text(result, tmp_path):
    page = page_of(result, tmp_path)
    assert not {"script", "link", "iframe"} & {tag for tag, _ in page.tags}
    sources = [found[key] for _, found in page.tags for key in ("src", "href") if key in found]
    assert len(sources) >= 2
    assert all(source.startswith("data:") for source in sources)
    assert NASTY in page.text


def test_it_holds_every_part(result, tmp_path):
    text = page_of(result, tmp_path).text
    parts = [
        *result.headlines,
        *(note.text for note in result.notes),
        "Critical pipes",
        "Structural against hydraulic importance",
        "The least reliable consumers",
        "Demand met during the worst outages",
        "Breaches of the supply category",
        "Problems in the data",
        "Error bound of system reliability",
        "Required pressure: \n25 m",
        "NetRel 1.",
    ]
    assert [part for part in parts if part not in text] == []


@pytest.mark.parametrize("crs", [32634, 3857, 4326])
def test_the_scale_bar_measures_the_ground(crs, tmp_path):
    pipes, nodes = random_town(0)
    result = api.analyze(pipes=pipes.to_crs(crs), nodes=nodes, hydraulics=False)
    page = page_of(result, tmp_path)
    bar = next(found["d"] for _, found in page.tags if found.get("class") == "bar")
    west, south, east, north = pipes.total_bounds
    drawn_per_metre = min(3380 / (east - west), 3080 / (north - south))
    assert "\n200 m\n" in page.text
    assert int(bar.split("h")[1].split("v")[0]) == pytest.approx(200 * drawn_per_metre, rel=0.01)


def test_us_units(result, tmp_path):
    text = page_of(result, tmp_path, units="us").text
    assert "below 35.6 psi" in text
    assert "Expected loss (gal/year)" in text


def test_a_network_without_geometry_has_tables_but_no_map(tmp_path):
    model = tmp_path / "bare.inp"
    model.write_text(api.example("paper_variant1.inp").read_text().split("[COORDINATES]")[0])
    page = page_of(api.analyze(model), tmp_path)
    assert "The links that matter most" in page.text
    assert "svg" not in {tag for tag, _ in page.tags}


@pytest.mark.parametrize("units", ["metric", "us"])
def test_a_sensitivity_study_joins_the_charts(tmp_path, units):
    model = api.example("paper_variant1.inp")
    study = api.run("sensitivity", model, hydraulics=False, repair_time=24)
    result = api.analyze(model, hydraulics=False, repair_time=24, sensitivity=True)
    text = page_of(result, tmp_path, units=units).text
    assert len(study.charts) >= 2
    assert all(chart.title in text for chart in study.charts)
    assert result.charts[-1].series[0].y == pytest.approx(study.charts[-1].series[0].y)
