"""The examples that ship with NetRel."""

import pytest

from netrel_plugin.core.package import resource
from netrel_plugin.network.build import network_from_layers
from netrel_plugin.network.inp import read_inp
from netrel_plugin.network.options import NetworkOptions
from netrel_plugin.network.reading.tables import read_layer
from scripts import make_town
from tests.support.heads import heads_of, largest_difference, simulate

TOWN = resource("examples", "town.gpkg")


@pytest.fixture(scope="module")
def town():
    layers = {role: read_layer(f"{TOWN}|layername={role}") for role in ("pipes", "nodes", "valves")}
    return network_from_layers(layers, {}, NetworkOptions())


def test_the_town_is_clean_and_every_consumer_has_good_pressure(town):
    assert not town.problems
    assert not [note for note in town.notes if note.kind == "warning"]
    consumers = town.consumers
    pressure = heads_of(town)[town.nodes.id[consumers]].to_numpy() - town.nodes.elev_m[consumers]
    assert 25 < pressure.min() < pressure.max() < 75


def test_the_layers_and_the_model_are_the_same_town(town):
    text = resource("examples", "town.inp").read_text()
    assert largest_difference(heads_of(town), simulate(text)) < 1e-6


def test_the_script_makes_the_town_that_ships(tmp_path):
    make_town.main(tmp_path)
    made, shipped = (read_inp(folder / "town.inp") for folder in (tmp_path, TOWN.parent))
    assert largest_difference(heads_of(made, 3), heads_of(shipped, 3)) < 1e-6
    made, shipped = (
        read_layer(f"{x}|layername=breaks").frame for x in (tmp_path / TOWN.name, TOWN)
    )
    assert list(made["link_id"]) == list(shipped["link_id"])


@pytest.mark.parametrize("variant", [1, 2])
def test_the_papers_network_is_the_reference_one(reference, variant):
    shipped = resource("examples", f"paper_variant{variant}.inp").read_text()
    expected = (reference / f"netrel_variant{variant}.inp").read_text()
    assert shipped.partition("[JUNCTIONS]")[2] == expected.partition("[JUNCTIONS]")[2]
