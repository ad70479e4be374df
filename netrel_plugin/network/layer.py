"""An input table, wherever it came from."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd


@dataclass(frozen=True, eq=False)
class Layer:
    """A table, a GeoDataFrame if it has geometry, with the name that messages call it by.

    The frame is never changed. Its index identifies a feature to the user: the feature id in
    QGIS and in vector files, the line or row number in a CSV file or spreadsheet.
    """

    name: str
    frame: pd.DataFrame
    path: Path | None = None
