"""A travel table written as a matrix: a row for each origin, and a column for each destination."""

import numpy as np
import pandas as pd

from evlab.data.names import tidy_name
from evlab.data.reading.header import Header
from evlab.data.reading.table import Part, Sheet
from evlab.data.reading.units import DISTANCE, DURATION
from evlab.errors import InputError


def is_square(sheet: Sheet) -> bool:
    """Whether most rows begin with a station of the header."""
    stations = {tidy_name(cell) for cell in sheet.header[1:]} - {""}
    origins = [tidy_name(row[0]) for row in sheet.sample if row and row[0].strip()]
    return 2 * sum(origin in stations for origin in origins) > len(origins)


def as_pairs(sheet: Sheet) -> Part:
    """One row for each cell. The corner may state the unit; otherwise it is minutes."""
    corner, *titles = (cell.strip() for cell in sheet.header)
    if DISTANCE.unit_in(corner):
        raise InputError(f"{sheet.name} holds distances ({corner!r}). Give the travel times.")
    columns = {str(at): at for at, title in enumerate(titles, 1) if title}
    wide = sheet.read(Header([corner, *titles], {"origin": 0, **columns}, {}))
    origins, destinations = wide.cells["origin"], pd.Series([each for each in titles if each])
    column, row = np.indices((len(destinations), len(origins))).reshape(2, -1)
    cells = pd.DataFrame(
        {
            "origin": origins.array.take(row),
            "destination": destinations.array.take(column),
            "duration": pd.concat([wide.cells[name] for name in columns]).array,
        },
        origins.index[row],
    )
    unit = DURATION.unit_in(corner)
    remark = "The travel table is a matrix with origins as rows"
    if unit is None:
        remark += ", taken to be in minutes. Its corner can name another unit, such as 'seconds'"
    header = Header(
        ["rows", "columns", "cells"],
        {"origin": 0, "destination": 1, "duration": 2},
        {"duration": unit or "minutes"},
        [remark + "."],
    )
    return wide._replace(header=header, cells=cells)
