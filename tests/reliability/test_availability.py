import numpy as np
import pytest
from pytest import approx

from netrel_plugin.core.errors import InputError
from netrel_plugin.core.package import resource
from netrel_plugin.network.model import LinkKind
from netrel_plugin.reliability.availability import AvailabilityOptions, link_availability
from tests.support.graphs import network_of

NAN = np.nan


def chain(count, **columns):
    return network_of([(i, i + 1) for i in range(count)], **columns)


def derive(network, **options):
    return link_availability(network, AvailabilityOptions(**options))


@pytest.fixture
def table(tmp_path):
    def write(text):
        path = tmp_path / "table.csv"
        path.write_text(text)
        return str(path)

    return write


def test_the_papers_pipe():
    found = derive(chain(1, length_m=710, diam_mm=200))
    assert 1 - found.link_q[0] == approx(0.99766, abs=5e-6)
    assert any("Belgrade" in note.text for note in found.notes)


def test_built_in_rates_are_interpolated_and_held_at_the_ends():
    found = derive(chain(5, diam_mm=[50, 125, 250, 900, NAN]))
    assert found.link_failures_y == approx([0.8, 0.7, 0.3, 0.2, 0.6])


def test_the_template_equals_the_built_in_rates():
    network = chain(6, diam_mm=[50, 110, 175, 250, 900, NAN])
    from_file = derive(network, rate_table=str(resource("tables", "rates.csv")))
    assert from_file.link_q == approx(derive(network).link_q, rel=1e-12)


def test_pumps_valves_and_nodes():
    network = chain(
        2,
        kind=[LinkKind.PUMP, LinkKind.VALVE],
        length_m=0,
        nodes={"fail_rate": [2, NAN, NAN], "repair_h": [10, NAN, 48], "avail": [NAN, NAN, 0.99]},
    )
    found = derive(network)
    assert found.link_q == approx([2e-4 / (2e-4 + 0.04), 0])
    assert found.node_q == approx([20 / 8780, 0, 0.01])
    assert found.node_failures_y == approx([2, 0, 87.6 / 48])
    assert found.node_repair_h == approx([10, 72, 48])


def test_every_default_repair_time_and_rate_is_stated():
    network = chain(
        3,
        kind=[LinkKind.PUMP, LinkKind.PUMP, LinkKind.VALVE],
        length_m=0,
        fail_rate=[1, NAN, 1],
        repair_h=[NAN, 5, NAN],
        nodes={"fail_rate": [2, NAN, NAN, NAN]},
    )
    assert [note.text for note in derive(network, repair_time=10).notes] == [
        "Pumps with no rate (1) fail 1.75 times a year.",
        "1 pumps take 25 h to repair.",
        "1 control valves take 10 h to repair.",
        "1 nodes take 10 h to repair.",
    ]


def test_pieces_of_a_split_pipe_multiply_to_the_whole():
    found = derive(chain(2, avail=0.9, share=[0.25, 0.75]))
    assert 1 - found.link_q == approx([0.9**0.25, 0.9**0.75])


def test_precedence(table):
    rates = table("material,diam_mm,fail_rate,repair_h\nCI,,0.3,10\n")
    network = chain(
        4,
        diam_mm=100,
        material=["CI", "CI", "ci", "PE"],
        avail=[0.5, NAN, NAN, NAN],
        fail_rate=[2, 2, NAN, NAN],
        repair_h=[NAN, 5, NAN, NAN],
    )
    found = derive(network, rate_table=rates)
    assert found.link_q == approx([0.5, 2 * 5 / 8760, 0.3 * 10 / 8760, 0.8 * 72 / 8760])
    assert any(note.kind == "warning" and "PE" in note.text for note in found.notes)
    assert np.isnan(network.links.fail_rate[2])
    assert derive(network, rate_table=rates, availability=0.9).link_q == approx([0.1] * 4)


def test_rate_table_by_material_then_any(table):
    rates = table("Material;DN;fail_rate\nCI;200;0,2\nCI;100;0,4\nCI;;0,35\nany;;0,05\n")
    network = chain(5, material=["CI", "CI", "CI", "PE", ""], diam_mm=[150, 600, NAN, 100, 100])
    assert derive(network, rate_table=rates).link_failures_y == approx([0.3, 0.2, 0.35, 0.05, 0.05])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("material,fail_rate,format\nCI,0.1,2\n", "newer NetRel"),
        ("material,fail_rate\nCI,0.1\nci,0.2\n", "feature 3.*earlier row"),
        ("material,fail_rate\nCI,-1\n", "at least 0"),
        ("material,diam_mm,fail_rate\nCI,large,1\n", "one diameter"),
        ("material,speed\nCI,1\n", "failure rate"),
    ],
)
def test_bad_rate_tables(table, text, message):
    with pytest.raises(InputError, match=message):
        derive(chain(1), rate_table=table(text))


def test_availability_table_sets_a_pump_and_a_source(table):
    network = chain(2, kind=[LinkKind.PUMP, LinkKind.PIPE], avail=0.5)
    given = table("id,avail,repair_h\nP0,0.99,12\nN0,0.97,\n")
    found = derive(network, availability_table=given)
    assert found.link_q == approx([0.01, 0.5])
    assert found.link_repair_h[0] == 12
    assert found.node_q == approx([0.03, 0, 0])
    assert network.links.avail[0] == 0.5


def test_an_id_that_a_pump_and_a_source_share_must_be_told_apart(table):
    network = chain(1, kind=LinkKind.PUMP, avail=1.0)
    network.nodes.id[:] = ["P0", "N1"]
    with pytest.raises(InputError, match="link:P0 or node:P0"):
        derive(network, availability_table=table("id,avail\nP0,0.9\n"))
    found = derive(network, availability_table=table("id,avail\nnode:P0,0.9\n"))
    assert (found.link_q[0], found.node_q[0]) == approx((0, 0.1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,avail\nX,0.9\n", "'X' is not the id"),
        ("id,avail\nP0,99\n", "from 0 to 1"),
        ("id,avail\nP0,0.9\nP0,0.8\n", "earlier row"),
    ],
)
def test_bad_availability_tables(table, text, message):
    with pytest.raises(InputError, match=message):
        derive(chain(1), availability_table=table(text))


def test_ageing_scales_rates_and_given_availabilities():
    found = derive(chain(2, fail_rate=0.1, avail=[NAN, 0.9]), rate_factor=2)
    assert found.link_q == approx([0.2 * 72 / 8760, 1 - 0.81])


def test_more_than_a_year_of_repairs_a_year_is_refused():
    with pytest.raises(InputError, match="P0"):
        derive(chain(1, fail_rate=500))
