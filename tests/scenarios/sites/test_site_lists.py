"""Site lists as they are published, typed and mangled."""

import json

import pytest

from scenarios.sites import listing
from scenarios.tables import read_table
from shared.errors import InputError
from tests.needs import reference
from tests.scenarios.exports import assert_warns, workbook
from tests.scenarios.networks.keys import network_of, operator

GRID = [(-3.7 + 0.004 * (n % 4), 40.4 + 0.004 * (n // 4)) for n in range(12)]
ROWS = "site,lon,lat\n" + "".join(f"m{n},{x:.3f},{y:.3f}\n" for n, (x, y) in enumerate(GRID))


def listed(desk, content, *operators, **keys):
    sites = {"file": desk.save(content, "sites.csv").name, **keys}
    return network_of(*(operators or [operator()]), base=desk.folder, sites=sites)


def names(scenario):
    return {name: [site.name for site in own] for name, own in scenario.sites.items()}


def geojson(point, kind="Point", **keys):
    geometry = {"type": kind, "coordinates": point}
    feature = {"type": "Feature", "properties": {"name": "a"}, "geometry": geometry}
    return json.dumps({"type": "FeatureCollection", "features": [feature], **keys})


@pytest.mark.parametrize(
    "content",
    [
        "name,Latitude,Longitude\na,40.425,-3.7125",
        "name;Längengrad;Breitengrad\na;-3,7125;40,425",
        'name,lat,lng\na,"40,425","-3,7125"',
        "name;lat;lon\na;40°25'30\"N;3°42'45\"W",
        "name;A;B\na;3°42'45\"W;40°25'30\"N",
        "name;latitud;longitud\na;N 40º 25\u2032 30,0\u2033;3° 42,75' O",
        "name;lat;lon\na;40 25 30;-3:42:45",
        "name;lat;lon\na;40N25 30;3.7125W",
        "name;geo_point_2d\na;40.425, -3.7125",
        'name,position\na,"40,425; -3,7125"',
        "name;coordinates\na;40,425 -3,7125",
        "name;lon/lat\na;-3.7125,40.425",
        "name;location\na;3°42'45\"W 40°25'30\"N",
        "name;location\na;40° 25' 30\" N, 3° 42' 45\" W",
        "name,WKT\na,POINT (-3.7125 40.425)",
        geojson([-3.7125, 40.425, 650]),
        geojson([[-3.7125, 40.425]], "MultiPoint").encode("utf-16"),
        geojson(
            [-413273.61, 4927895.69], crs={"properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
        ),
        workbook(notes=[["a", "b"], ["c", "d"]], s=[["name", "X", "Y"], ["a", -3.7125, 40.425]]),
    ],
    ids=range(19),
)
def test_every_spelling_of_a_position(desk, content):
    scenario = listed(desk, content)
    ((site,),) = scenario.sites.values()
    assert (site.name, site.position) == ("a", pytest.approx((-3.7125, 40.425), abs=2e-6))
    assert scenario.warnings == ()


@pytest.mark.parametrize(
    ("header", "one", "two"),
    [
        ("Opérateur", " AMBER", "Birch  Ltd"),
        ("PLMN", "208-1", "20810"),
        ("mcc,mnc", "208,1", "208,10"),
        ("Operator,MCC,MNC", "Amber SA,208,01", "birch,,"),
    ],
)
def test_operators_by_name_or_code(desk, header, one, two):
    both = operator(listed_as=[20801]), operator("birch", listed_as=["birch ltd", "208 10"])
    scenario = listed(desk, f"{header},site,lon,lat\n{two},b,2,48\n{one},a,2,48\n", *both)
    assert (names(scenario), scenario.warnings) == ({"amber": ["a"], "birch": ["b"]}, ())


def test_sectors_are_one_station_whatever_the_order_of_rows(desk):
    rows = ["a2,2,48,0.1,", "a1,2,48,0.3,yes", "b,2.01,48,,", "b,2.0101,48,,", "b,2.02,48,,no"]
    one, two = (
        listed(desk, "\n".join(["cell,lon,lat,load,Never sleep", *each]), operator(load=0.5))
        for each in (rows, rows[::-1])
    )
    assert one.sites == two.sites
    assert names(one) == {"amber": ["a1", "b", "b-2"]}
    amber = one.by_slot()[1][0].at(0)
    assert (amber.loads, amber.kept_on) == ((0.2, 0.5, 0.5), (0,))
    assert_warns(one, "repeat the name")


@pytest.mark.parametrize(
    ("row", "kept", "warning"),
    [
        ("x,-3.7,", False, "no position: line 14"),
        ("x,0,0", False, "(0, 0), which stands for an unknown one: line 14"),
        ("x,40.41,-3.69", False, "coordinates seem swapped. It is left out"),
        ("x,3.69,40.41", False, "line 14: lon '3.69', lat '40.41' lies 62"),
        ("x,3.69,40.41", False, "a minus sign seems lost"),
        ("x,-36.9,40.41", False, "a decimal mark seems misplaced"),
        ("x,-3.69,41.41", True, "a digit may be wrong. It is kept"),
        ("x,-3.69,40.44", True, None),
        ("x,-3.69,40.5", True, "path loss holds up to 5 km"),
    ],
)
def test_a_stray_row_is_named_with_its_cause(desk, row, kept, warning):
    scenario = listed(desk, ROWS + row)
    assert len(scenario.sites["amber"]) == 12 + kept
    assert_warns(scenario, warning)


def test_a_swapped_file_is_shown_where_it_lands(desk):
    (right,), (wrong,) = (
        listed(desk, t).readings for t in (ROWS, ROWS.replace("lon,lat", "lat,lon"))
    )
    assert "1 km from Madrid, Spain; 1.0 km east to west and 0.9 km north" in right.facts["lies"]
    assert wrong.facts["lies"].startswith("around 3.694°S 40.404°E (see https://")


def test_a_distant_town_is_no_landmark(desk):
    (lyon,) = listed(desk, "lon,lat\n4.84,45.76\n").readings
    assert "km from" not in lyon.facts["lies"]
    assert "mlat=45.760&mlon=4.840" in lyon.facts["lies"]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("lon,lat\n35.6,139.7", {}, "line 2: .* out of range; its coordinates seem swapped"),
        ("X,Y\n652400,6862000", {}, "looks like metres, so name its system"),
        (ROWS + "x,-3.69,4041", {}, "line 14: .* decimal mark seems lost"),
        (ROWS + "x,-3.69,north", {}, "line 14, column 'lat': 'north' is not a coordinate"),
        (ROWS, {"crs": "EPSG:2154"}, "looks like degrees"),
        (ROWS, {"crs": "Lambert"}, "is not known"),
        (ROWS, {"within": [40, -4, 41, -3]}, "is within .* Madrid"),
        (ROWS, {"x_column": "lon"}, "set both"),
        ("a,b\n1,2", {}, "set x_column and y_column"),
        ("lon,lat,max_load\n2,48,80", {}, "line 2, column 'max_load'"),
        ("operator,lon,lat\nAmbre,2,48", {}, "no rows of operator 'amber'.*listed_as"),
        (geojson([[0, 1], [1, 1]], "LineString"), {}, "feature 1: it is not a point"),
        (geojson([2, 48])[:-3], {}, "line 1: it is not JSON"),
    ],
    ids=range(13),
)
def test_what_is_refused(desk, content, keys, message):
    with pytest.raises(InputError, match=message):
        listed(desk, content, **keys)


def test_geojson_behind_a_comment_is_not_read_as_a_table(tmp_path):
    (tmp_path / "sites.json").write_text("// exported\n" + geojson([2, 48]))
    with pytest.raises(InputError, match="line 1: it is not JSON"):
        read_table(tmp_path, "sites.json")


def test_the_limit_counts_what_is_within(desk, monkeypatch):
    monkeypatch.setattr(listing, "MAX_NETWORK_STATIONS", 4)
    with pytest.raises(InputError, match="has 12 sites; the limit is 4"):
        listed(desk, ROWS)
    assert len(listed(desk, ROWS, within=[-4, 40, -3, 40.401]).sites["amber"]) == 4


@pytest.mark.slow
def test_the_published_lists():
    def load(file, operators, **keys):
        sites = {"file": reference(f"data/{file}"), **keys}
        return network_of(*map(operator, operators), sites=sites)

    paris = load("antennes-relais.csv", ["Bouygues", "Free Mobile", "SFR", "Orange"])
    assert (sum(map(len, paris.sites.values())), paris.warnings) == (2014, ())
    codes = ["20801", "20810", "20815", "20820"]
    france = load("france-sites-2018.csv", codes, crs="EPSG:2154", where={"4G": 1})
    assert "from 50,77" in france.readings[0].facts["stations"]
