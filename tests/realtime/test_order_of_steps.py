"""Section 4.4.1.1 of the thesis inserts new rentals before it drops cancelled ones."""

import pandas as pd
import pytest

import evlab
from evlab import relocation


@pytest.mark.parametrize(("cancel_first", "served"), [(True, ["new"]), (False, [])])
def test_a_cancelled_rental_still_blocks_its_vehicle_in_the_thesis_s_order(cancel_first, served):
    def at(*clocks):
        return [clock and f"2026-01-05 {clock}" for clock in clocks]

    trips = pd.DataFrame(
        {
            "trip": ["old", "new"],
            "origin": "A",
            "destination": "A",
            "start": at("10:00", "10:10"),
            "end": at("11:00", "10:40"),
            "booked": at("07:00", "08:20"),
            "cancelled": at("08:25", None),
        }
    )
    parameters = relocation.Parameters(vehicles=1, opening=8, cancel_first=cancel_first)
    plan = relocation.solve(evlab.read(trips), parameters, method="insertion").plan
    assert plan["trip"][plan["kind"] == "trip"].tolist() == served
