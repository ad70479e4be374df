from dataclasses import replace

import numpy as np
import pytest

from netrel_plugin.cli import main
from netrel_plugin.core.errors import InputError
from netrel_plugin.core.progress import SILENT
from netrel_plugin.network.reading.tables import read_layer
from netrel_plugin.network.segments import find_segments, supplied
from netrel_plugin.reliability.cuts import find_cuts
from netrel_plugin.reliability.isolation import extra_loss, valve_sides
from netrel_plugin.tools.isolate import IsolateOptions, isolate
from tests.support.graphs import network_of
from tests.support.layers import build, frame

# A feed, a ring 1-2-3, and a tail behind node 2.
EDGES = [(0, 1), (1, 2), (2, 3), (3, 1), (2, 4)]
VALVES = [(1, 1), (2, 2), (3, 1), (4, 2)]


def town(**columns):
    return network_of(EDGES, demand=[0, 1, 2, 4, 8], valves=VALVES, avail=0.99, **columns)


def test_every_pipe_gets_its_valves_and_what_it_cuts_off():
    pipes = isolate(town(), IsolateOptions()).tables["pipes"]
    assert pipes["valve_ids"].tolist() == ["V0, V2", "V0, V1, V3", "V1, V2", "V1, V2", "V3"]
    assert pipes["cut_ls"].tolist() == [15, 10, 4, 4, 8]
    assert pipes["segment"][2] == pipes["segment"][3]


def test_a_break_gives_valves_segment_and_stranded_area():
    result = isolate(town(), IsolateOptions(broken="P1"))
    tables = result.tables
    assert tables["valves"]["valve_task"].tolist() == ["close", "close", "open", "drain"]
    assert tables["shutoff"][["link_id", "shut_state"]].to_numpy().tolist() == [
        ["P1", "broken"],
        ["P4", "stranded"],
    ]
    assert tables["dry_nodes"][["node_id", "shut_state"]].to_numpy().tolist() == [
        ["N2", "shut"],
        ["N4", "stranded"],
    ]
    assert (result.summary["cut_ls"], result.summary["stranded_km"]) == (10, 1)
    assert result.headlines[0] == "Valves to close: V0, V1, V3."


def test_valves_rank_by_expected_extra_loss():
    valves = isolate(town(), IsolateOptions()).tables["valves"]
    one, two = 0.01, 1 - 0.99**2
    extra_ls = np.array([5 * one, 4 * one + 10 * two, 11 * two, 2 * one])
    assert valves["stuck_m3y"].tolist() == pytest.approx(extra_ls * 3.6 * 8760)
    assert valves["stuck_ls"].tolist() == [5, 10, 11, 2]
    assert valves["stuck_rank"].tolist() == [3, 1, 2, 4]


@pytest.mark.parametrize("seed", range(40))
def test_extra_loss_equals_shutting_both_segments(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.integers(6, 30))
    edges = [(i, max(i - rng.integers(1, 4), 0)) for i in range(1, count)]
    edges += rng.integers(count, size=(rng.integers(6), 2)).tolist()
    pairs = [
        (link, node) for link, ends in enumerate(edges) for node in set(ends) if rng.random() < 0.7
    ]
    demand = rng.random(count)
    network = network_of(
        edges, (0, rng.integers(count)), demand, pairs, closed=rng.random(len(edges)) < 0.05
    )
    segments, sources = find_segments(network), network.sources()
    sides = valve_sides(network.valves, segments)
    (found,) = extra_loss(find_cuts(segments, sources), sources, sides, [demand], SILENT)

    def delivered(shut):
        out = np.isin(segments.of_link, shut), np.isin(segments.of_node, shut)
        return demand[supplied(network, sources, *out)].sum()

    expected = [[delivered([side]) - delivered(both) for side in both] for both in sides]
    np.testing.assert_allclose(found, expected, atol=1e-9)


def test_without_demand_there_are_no_volumes():
    result = isolate(network_of(EDGES, valves=VALVES), IsolateOptions(broken="P4"))
    assert result.tables["valves"]["stuck_m3y"].isna().all()
    assert result.tables["pipes"]["cut_ls"].isna().all()
    assert (result.summary["cut_ls"], result.summary["cut_nodes"]) == (None, 1)


def test_refusals():
    with pytest.raises(InputError, match="--valves"):
        isolate(replace(town(), valves=None), IsolateOptions())
    with pytest.raises(InputError, match="'P9'"):
        isolate(town(), IsolateOptions(broken="P9"))


def test_one_piece_of_a_cut_pipe_can_be_chosen():
    network = build(frame([[(0, 0), (100, 0)]], id=["m"]), sources=[(0, 0)], valves=[(40, 0)])
    lengths = [isolate(network, IsolateOptions(broken=x)).summary["shut_km"] for x in ("m", "m.2")]
    assert lengths == pytest.approx([0.1, 0.06], rel=1e-3)


def test_the_command_writes_every_layer(tmp_path):
    given = ["isolate", "--broken", "m.2", "--out", str(tmp_path / "out.gpkg")]
    shapes = {"pipes": [[(0, 0), (100, 0)]], "sources": [(0, 0)], "valves": [(40, 0)]}
    for role, own in shapes.items():
        frame(own, id=[role[0].replace("p", "m")]).to_file(tmp_path / f"{role}.gpkg")
        given += [f"--{role}", str(tmp_path / f"{role}.gpkg")]
    assert main(given) == 0
    assert read_layer(f"{tmp_path}/out.gpkg|layername=valves").frame["valve_task"].tolist() == [
        "close"
    ]
    assert read_layer(f"{tmp_path}/out.gpkg|layername=shutoff").frame.length.tolist() == [60]
