"""The reinforcement plan as a Processing algorithm."""

import pytest

from tests.support.qgis_layers import column, ring_with_spur, run

pytestmark = pytest.mark.usefixtures("provider", "project")


def test_the_plan_is_numbered_and_its_layers_can_be_analysed():
    pipes, sources = ring_with_spur()
    wanted = dict.fromkeys(("OUT_PLAN", "OUT_PIPES", "OUT_NODES"), "TEMPORARY_OUTPUT")
    results = run("reinforce", {"PIPES": pipes, "SOURCES": sources, "PICKS": 2, **wanted})
    plan = results["OUT_PLAN"]
    assert column(plan, "step") == [1, 2]
    assert plan.labelsEnabled() and "step" in plan.labeling().settings().fieldName
    layers = {"PIPES": results["OUT_PIPES"], "NODES": results["OUT_NODES"]}
    fresh = run("analyze", {**layers, "OUT_PIPES": "TEMPORARY_OUTPUT"})
    left = (1 - fresh["r_mech_mean"]) * fresh["consumers"] * 8760
    assert results["cut_new_hy"] == pytest.approx(left, rel=1e-6)
