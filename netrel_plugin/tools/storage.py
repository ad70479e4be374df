"""The storage tool: the volumes that each zone needs, against those present."""

from __future__ import annotations

import numpy as np

from ..core.progress import Progress
from ..core.text import tr
from ..network.columns.fields import check_overrides
from ..output.by_tool import storage as tables
from ..output.columns import with_results
from ..output.result import Result
from ..planning.storage import StorageOptions, storage_volumes
from .tool import Input, Inputs, Tool


def _run(inputs: Inputs, options: StorageOptions, progress: Progress) -> Result:
    check_overrides(options.fields, inputs.layers)
    layer = inputs.layers["zones"]
    volumes = storage_volumes(layer, options)
    known = not np.isnan(volumes.have_m3).all()
    return Result(
        "storage",
        tr("Storage volumes: {name}").format(name=layer.name),
        {"volumes": with_results(layer.frame, tables.VOLUMES.fields, vars(volumes))},
        {
            "need_m3": float(volumes.need_m3.sum()),
            "have_m3": float(np.nansum(volumes.have_m3)) if known else None,
            "short_m3": float(np.nansum(volumes.short_m3)) if known else None,
            "zones_short": int((volumes.meets == 0).sum()) if known else None,
        },
        volumes.notes,
        (tables.chart(volumes),),
        tables.headlines(volumes),
    )


TOOL = Tool(
    name="storage",
    title="Storage volumes",
    group="Facilities",
    help="The balancing, fire and emergency volumes that each zone needs, against the volume of "
    "its tanks.",
    inputs=(
        Input(
            "zones",
            "table",
            "Zones or tank sites",
            "One row for each: zone, demand_m3d on the peak day and volume_m3; then as known "
            "tanks, peak, fire_ls, feeds, repair_h, population and kind (reservoir or tower).",
            required=True,
        ),
    ),
    options=StorageOptions,
    outputs=(tables.VOLUMES,),
    figures=tables.FIGURES,
    run=_run,
)
