"""Utilities' own layers, as they were published."""

from dataclasses import replace

import numpy as np
import pytest

from netrel_plugin.network.build import network_from_layers
from netrel_plugin.network.inp import read_inp
from netrel_plugin.network.options import NetworkOptions
from netrel_plugin.network.reading.tables import read_layer
from tests.support.layers import parts, problems, said, supplied_m

KY4 = {"nodes": "junctions", "sources": "reservoirs", "tanks": "tanks"}


@pytest.fixture
def layers(public_data):
    def read(pattern, **names):
        specs = {role: pattern.format(name).partition("|") for role, name in names.items()}
        return {
            role: read_layer(f"{public_data('gis/' + path)}{bar}{layer}")
            for role, (path, bar, layer) in specs.items()
        }

    return read


def built(layers, **options):
    return network_from_layers(layers, {}, NetworkOptions(**options))


def test_kitchener_raw_and_presplit_supply_the_same_length(layers):
    raw, split = (
        built(
            layers("kitchener/water_{}.shp", pipes=name, sources="treatment_works", valves="valve")
        )
        for name in ("mains", "mains_presplit")
    )
    assert supplied_m(raw) == pytest.approx(supplied_m(split), rel=0.01)
    assert supplied_m(raw) > 0.98 * raw.links.length_m.sum()
    assert len(raw.link_table) == 2964
    assert said(raw, "1500 valves can isolate, and 24 closed")
    assert (np.median(raw.links.diam_mm), np.isnan(raw.links.year).mean() < 0.05) == (200, True)


def test_narok_runs_with_its_problems_mapped(layers):
    names = {"pipes": "pipeline", "sources": "plant", "tanks": "tank", "valves": "valve"}
    network = built(layers("narok/narok_water.gpkg|layername={}", **names))
    assert supplied_m(network) > 0.95 * network.links.length_m.sum()
    assert np.nanmedian(network.links.diam_mm) == 50
    assert len(problems(network, "geometry")) == 1
    assert problems(network, "island") and problems(network, "near_miss")
    assert all(np.isfinite(problem.x) and problem.remedy for problem in network.problems)


def test_ky4_is_rejoined_from_pipes_that_share_no_end(layers):
    given = layers(
        "ky4/ky4_{}.geojson", pipes="disconnected_pipes", pumps="disconnected_pumps", **KY4
    )
    ids = ["start_node_name", "end_node_name"]
    right = given["pipes"].frame[ids].to_numpy()
    given["pipes"] = replace(given["pipes"], frame=given["pipes"].frame.drop(columns=ids))
    network = built(given, snap_tolerance=13)
    links = network.links
    whole = np.flatnonzero((links.share == 1) & (links.feature < len(right)))
    found = network.nodes.id[np.column_stack([links.start, links.end])[whole]]
    assert (found == right[links.feature[whole]]).all(axis=1).sum() >= 0.97 * len(right)


def test_ky4_from_layers_equals_its_model(layers, public_data):
    network = built(layers("ky4/ky4_{}.geojson", pipes="pipes", pumps="pumps", **KY4))
    model = read_inp(public_data("inp/ky4.inp"))
    assert network.links.id.tolist() == model.links.id.tolist()
    assert (network.nodes.id[network.links.end] == model.nodes.id[model.links.end]).all()
    np.testing.assert_allclose(network.links.length_m, model.links.length_m, rtol=1e-6)
    np.testing.assert_allclose(network.links.diam_mm, model.links.diam_mm, rtol=1e-6)
    assert np.nansum(network.nodes.demand_ls) == pytest.approx(
        model.nodes.demand_ls.sum(), rel=0.01
    )


def test_giswater_is_clean(layers):
    network = built(
        layers("giswater/giswater_ws.gpkg|layername={}", pipes="arc", nodes="node", valves="node")
    )
    assert not network.problems
    assert len(set(network.links.feature)) == 261
    assert supplied_m(network) == pytest.approx(network.links.length_m.sum())
    assert parts(network) <= network.sources().sum()
    assert len(network.valves) == 49
    assert said(network, "4 nodes are pumps or control valves")
    assert {"PVC", "FD"} < set(network.links.material)
