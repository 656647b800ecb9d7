import numpy as np
import pytest
from pytest import approx

import evlab
from evlab import standin


def test_the_calibrated_roads_keep_the_mean_rental_and_no_detour_is_quicker():
    minutes = standin.suzhou(calibrated=True).travel.minutes.to_numpy()
    fit = standin.calibration()["value"]["suzhou"]
    assert minutes[~np.eye(57, dtype=bool)].min() == fit["shortest_drive_minutes"]
    assert (minutes <= (minutes[:, :, None] + minutes[None]).min(axis=1)).all()
    trips = standin.suzhou(20_000, calibrated=True).trips
    assert (trips["end"] - trips["start"]).mean().total_seconds() / 60 == approx(95.6, rel=0.01)


@pytest.mark.parametrize("day", [standin.staff_day, standin.relocation_day])
def test_the_thesis_shares_the_fleet_paper_s_roads(day):
    roads = standin.suzhou(calibrated=True).travel.minutes
    assert day(None, calibrated=True).travel.minutes.equals(roads)
    assert not day(None).travel.minutes.equals(roads)


def test_calibrated_requests_lie_on_the_grid_and_pay_for_each_hour_begun():
    trips = standin.nice(10, calibrated=True).trips
    assert not (trips["start"].dt.minute % 15).any()
    fares = trips.groupby((trips["end"] - trips["start"]).dt.total_seconds() / 60)["revenue"].max()
    assert fares[[45, 60, 75, 120, 135]].tolist() == [13, 13, 26, 26, 39]


@pytest.mark.parametrize(
    ("calibrated", "message"),
    [
        ("yes", "True, False or a dict"),
        ({"fixed_drive_minute": 3}, "Did you mean 'fixed_drive_minutes'"),
        ({"fixed_drive_minutes": -1}, "must be a number"),
        ({"fixed_drive_minutes": 90}, "cannot last"),
    ],
)
def test_a_wrong_calibration_is_refused(calibrated, message):
    with pytest.raises(evlab.InputError, match=message):
        standin.suzhou(calibrated=calibrated)
