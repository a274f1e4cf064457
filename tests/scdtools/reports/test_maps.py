import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from networks import hospital

import scdlib as scd
from scdtools.reports import maps
from scdtools.reports.pictures import draw_network

LAND, SEA = maps.LAND.lower(), maps.SEA.lower()


def colours(places, probes):
    """The colours on the map of some places, at points given as (x, y)."""
    axes = (figure := Figure((6, 4), dpi=100)).add_subplot()
    maps.draw_map(axes, places)
    (canvas := FigureCanvasAgg(figure)).draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    return [to_hex(pixels[y, x] / 255) for x, y in axes.transData.transform(probes).astype(int)]


def test_land_lakes_and_sea_lie_where_they_should():
    """Kansas, Lake Superior and the Gulf of Mexico; then the Caspian, a hole in Eurasia."""
    probes = [(-98, 38.5), (-87.5, 47.6), (-90, 26)]
    assert colours([(25.8, -80.2), (47.6, -122.3)], probes) == [LAND, SEA, SEA]
    assert colours([(35.7, 51.4), (48.7, 44.5)], [(50.5, 42), (56, 45.8)]) == [SEA, LAND]


def test_a_map_runs_on_across_the_antimeridian_with_no_seam():
    places = [(64.7, 177.5), (64.5, -165.4), (68, 170)]
    (points,) = maps.draw_map(Figure().add_subplot(), places)
    assert points[:, 0] == pytest.approx([177.5, 194.6, 170])
    probes = [(175, 67), (180, 67.5), (182, 67.3), (191, 68), (196.5, 65.4)]
    assert colours(places, probes) == [LAND, LAND, LAND, SEA, LAND]


def test_a_lane_takes_the_shorter_way_round():
    starts, ends = np.array([[140.0, 36], [0, 50]]), np.array([[-118.0, 34], [10, 50]])
    segments, rows = maps.shortest_ways(starts, ends)
    assert rows.tolist() == [0, 1, 0]
    assert segments[:, :, 0].tolist() == [[140, 242], [0, 10], [-220, -118]]


@pytest.mark.parametrize(
    ("sites", "buyer", "coast"),
    [
        ([(48.9, 2.4), (45.8, 4.8)], (43.3, 5.4), True),
        ([(48.9, 2.4), (48.9, 2.4)], (48.9, 2.4), True),
        ([(-77.8, 166.7), (78.2, 15.6)], (90, -180), True),
        ([(48.9, 2.4), (48.8, 2.3)], (48.85, 2.3), False),  # within a city
        ([(0.1, 0.9), (0.7, 0.2)], (0.5, 0.5), False),  # a unit square
    ],
)
def test_a_coast_comes_with_its_credit_and_only_where_it_is_true(sites, buyer, coast):
    solution = scd.solve(hospital(facility_coordinates=sites, consumer_coordinates=[buyer]))
    draw_network(axes := Figure().add_subplot(), solution)
    assert bool(axes.patches) == (maps.CREDIT in [text.get_text() for text in axes.texts]) == coast


@pytest.mark.parametrize("places", [[], [(1, 2, 3)], [(95, 0)], [(np.nan, 0)]])
def test_wrong_places_are_refused(places):
    with pytest.raises(scd.InputError, match="a map needs"):
        maps.draw_map(Figure().add_subplot(), places)
