"""Reading an outline, and the option that names it."""

import json

import numpy as np
import pytest

from cellpact.map import outline
from cellpact.map.outline import read_outline
from shared.errors import InputError
from tests.needs import CASES, cellpact

STATIONS = [(16.0, 48.0), (16.1, 48.1)]
SQUARE = [[16.0, 48.0], [16.1, 48.0], [16.1, 48.1], [16.0, 48.1], [16.0, 48.0]]


def line(*points):
    return {"type": "LineString", "coordinates": list(points)}


def collection(*geometries):
    features = [
        {"type": "Feature", "properties": {"name": "Straße </script>"}, "geometry": each}
        for each in geometries
    ]
    return {"type": "FeatureCollection", "features": features}


@pytest.fixture
def read(tmp_path):
    def lines_of(document, stations=STATIONS, encoding="utf-8"):
        """Return the lines that a page would draw, in degrees."""
        text = document if isinstance(document, str) else json.dumps(document, ensure_ascii=False)
        (tmp_path / "streets.json").write_text(text, encoding)
        steps = read_outline(tmp_path / "streets.json", stations)
        points = np.concatenate(steps).reshape(-1, 2).cumsum(axis=0) / 1e5
        ends = np.cumsum([len(each) // 2 for each in steps])
        return [each.tolist() for each in np.split(points, ends[:-1])]

    return lines_of


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "document",
    [
        {"type": "Polygon", "coordinates": [SQUARE]},
        {"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": [[SQUARE]]}},
        collection(None, {"type": "Point", "coordinates": [16, 48]}, line(), line(*SQUARE)),
        collection({"type": "GeometryCollection", "geometries": [line(*SQUARE)]}),
        collection({"type": "MultiLineString", "coordinates": [SQUARE[:3], SQUARE[2:]]}),
        collection(line(*([*point, 170.5] for point in SQUARE))),
    ],
)
def test_every_kind_of_line_is_read(read, document, encoding):
    (found,) = read(document, encoding=encoding)
    assert (len(found), sorted(found[1:])) == (5, sorted(SQUARE[1:]))


def test_a_named_coordinate_system_is_converted(read):
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    document = collection(line([1781111.85, 6106854.83], [1792243.80, 6106854.83]))
    assert read(document | {"crs": crs}) == [SQUARE[:2]]


def test_lines_are_clipped_and_lose_points_that_add_nothing(read):
    long = line(*([x / 100, 48.05] for x in range(1000, 2000)))
    assert read(collection(long, line([2, 48], [3, 48]))) == [[[15.95, 48.05], [16.15, 48.05]]]


def test_stations_may_straddle_the_180th_meridian(read):
    document = collection(line([179.9, -17], [180, -17]), line([-180, -17], [-179.9, -17]))
    assert read(document, [(179.9, -17), (-179.9, -17)]) == [[[179.9, -17], [180.1, -17]]]


def test_many_streets_are_thinned_and_the_longest_stay(read, monkeypatch):
    monkeypatch.setattr(outline, "MAX_DRAWN_POINTS", 500)
    starts = np.random.default_rng(0).uniform(*STATIONS, (2000, 2))
    alleys = [line(each.tolist(), (each + 0.001).tolist()) for each in starts]
    found = read(collection(*alleys, line(*SQUARE[:2])))
    assert 300 < sum(map(len, found)) <= 500
    assert SQUARE[:2] in found


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ("", "is not GeoJSON; QGIS"),
        ('{"type":\n oops}', "line 2: it is not JSON"),
        ({"type": "Topology"}, "is TopoJSON"),
        ({"a": 1}, "has no lines or polygons"),
        (collection({"type": "Point", "coordinates": [16, 48]}), "has no lines or polygons"),
        (collection(line(*SQUARE), line([16, "x"], [16, 48])), "feature 2: it is not a GeoJSON"),
        (collection(line([16, None], [16, 48])), "feature 1: it is not a GeoJSON"),
        (collection({"type": "Polygon", "coordinates": SQUARE}), "feature 1: it is not a GeoJSON"),
        (collection(line([652000, 6862000], [16, 48])), r"\[652000, 6862000\] is not a longitude"),
        (collection(line([48, 16], [48.1, 16])), "no line near .* longitude 48.000, latitude 16"),
        (collection(line(*SQUARE)) | {"crs": "EPSG:1"}, "EPSG:1, is no known system"),
    ],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(read, document, message):
    with pytest.raises(InputError, match=f"streets.json.*{message}"):
        read(document)


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.json").open("wb") as file:
        file.truncate(outline.MAX_OUTLINE_BYTES + 1_000_000)
    with pytest.raises(InputError, match=r"51\.0 MB; the limit is 50 MB"):
        read_outline(tmp_path / "big.json", STATIONS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["study", "town"], "needs --out"),
        (["study", "town", "--out", "{}"], "there is no file"),
        (["study", "paper-3", "--out", "{}"], "needs a network"),
        (["up", str(CASES / "network-group.toml"), "--dir", "{}"], "needs a network"),
    ],
)
def test_commands_refuse_an_outline_before_they_start_work(tmp_path, arguments, message):
    arguments = [each.format(tmp_path / "made") for each in arguments]
    result = cellpact(*arguments, "--outline", tmp_path / "missing.json", expect=2)
    assert message in result.stderr
    assert not (tmp_path / "made").exists()
