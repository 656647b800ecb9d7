from dataclasses import replace

import numpy as np

from evlab.data.stations import with_fleet
from tests.helpers import three_rentals


def test_a_fleet_is_shared_out_as_the_departures_are_within_the_stated_spots():
    city = three_rentals()
    stations = with_fleet(city, 6, spots=3).stations
    assert stations[["vehicles", "spots"]].to_numpy().tolist() == [[4, 5], [0, 3], [2, 3]]
    limited = replace(city, stations=city.stations.assign(spots=[1, np.nan, np.nan]))
    assert list(with_fleet(limited, 6, spots=3).stations["vehicles"]) == [1, 0, 5]
