import shutil

import networkx as nx
import numpy as np
import pytest

from netrel_plugin import api


def test_a_networkx_graph_in_and_out():
    """The bridge scheme of the textbooks: 2p² + 2p³ - 5p⁴ + 2p⁵."""
    graph = nx.Graph([("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")])
    graph.nodes["s"]["node_type"] = "reservoir"
    back = api.to_networkx(api.analyze(graph, availability=0.9))
    assert back.nodes["t"]["r_mech"] == pytest.approx(0.97848)
    assert [p for *_, p in back.edges(data="p_up")] == pytest.approx([0.9] * 5)


def test_a_wntr_model_in_and_out(public_inp):
    import wntr

    model = wntr.network.WaterNetworkModel(str(public_inp("Net1")))
    result, from_file = api.analyze(model), api.analyze(public_inp("Net1"))
    for key in ("r_system", "r_total", "risk_m3y"):
        assert result.summary[key] == pytest.approx(from_file.summary[key], rel=1e-4)
    assert sorted(api.to_wntr(result).link_name_list) == sorted(model.link_name_list)


def test_progress_and_cancelling():
    seen = []
    progress = api.Progress(lambda done, _: seen.append(done))
    api.analyze(api.example("paper_variant1.inp"), progress=progress)
    assert min(np.diff(seen)) > -1e-12
    assert seen[-1] > 0.9
    with pytest.raises(api.Cancelled):
        api.analyze(api.example("town.inp"), progress=api.Progress(is_cancelled=lambda: True))


def test_saving_never_replaces_an_input(tmp_path):
    path = shutil.copy(api.example("town.gpkg"), tmp_path)
    result = api.run("check", pipes=path, nodes=path)
    with pytest.raises(api.NetRelError, match="is an input"):
        api.save(result, path)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: api.analyze(min_presure=20), "nearest is 'min_pressure'"),
        (lambda: api.analyze(42), "A model is"),
        (lambda: api.run("analyse"), "The tools are: analyze"),
        (lambda: api.example("city.inp"), "town.inp"),
    ],
)
def test_a_slip_is_explained(call, words):
    with pytest.raises(api.InputError, match=words):
        call()
