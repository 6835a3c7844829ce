"""GIS layers of points as site lists: KML, KMZ, shapefiles, GeoPackage and GeoJSON's numbers."""

import io
import json
import random
import sqlite3
import struct
from contextlib import closing, suppress
from pathlib import Path

import pytest
import shapefile
from pyproj import CRS, Transformer

import scenarios
from scenarios.starter import draft_network
from scenarios.tables import read_figures, read_table
from scenarios.tables.formats import geopackage, layers
from shared.errors import InputError
from tests.scenarios.test_exports import zipped

pytestmark = pytest.mark.filterwarnings("error")

SAMPLES = Path(__file__).parent / "layers"
PLACES = {
    "A1": (15.401, 47.101),
    "A2": (15.408, 47.104),
    "B1": (15.4013, 47.1012),
    "B2": (15.396, 47.098),
}
OWNERS = {"Amber": ["A1", "A2"], "Birch": ["B1", "B2"]}
ROWS = [(owner, site) for owner, sites in OWNERS.items() for site in sites]


def drafted(desk, path, **settings):
    text, _, _ = draft_network([path], desk.folder / "s.toml", settings)
    return scenarios.load(desk.save(text, "s.toml"))


def assert_is_the_town(scenario):
    assert {name: [s.name for s in own] for name, own in scenario.sites.items()} == OWNERS
    for site in (site for own in scenario.sites.values() for site in own):
        assert site.position == pytest.approx(PLACES[site.name], abs=1e-6)


def table_of(desk, content, name, **keys):
    return read_table(desk.folder, desk.save(content, name).name, **keys)[0]


def projected(code):
    to = Transformer.from_crs(4326, code, always_xy=True)
    return {site: to.transform(*place) for site, place in PLACES.items()}


def kml(body):
    return f'<?xml version="1.0" encoding="UTF-8"?><kml><Document>{body}</Document></kml>'


def placemark(name, inside=""):
    point = "<Point><coordinates> {}, {},0 </coordinates></Point>".format(*PLACES[name])
    return f"<Placemark><name>{name}</name>{inside}{point}</Placemark>"


def shapes(places=PLACES, rows=ROWS, encoding="utf-8", draw="point"):
    parts = {end: io.BytesIO() for end in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, encoding=encoding) as writer:
        writer.field("operator", "C", 30)
        writer.field("site", "C", 10)
        writer.field("static_kw", "N", 8, 3)
        for owner, site in rows:
            x, y = places[site]
            given = {"multipoint": [[(x, y)]], "line": [[[(x, y), (x + 1, y)]]]}.get(draw, (x, y))
            getattr(writer, draw)(*given)
            writer.record(owner, site, 1.344)
    return {f"s.{end}": stream.getvalue() for end, stream in parts.items()}


def save_all(desk, files):
    return next(iter([desk.save(content, name) for name, content in files.items()]))


def package(path, places=PLACES, code=4326, names=("sites",), blob=None, script=""):
    blob = blob or (lambda x, y: b"GP\0\1" + struct.pack("<iBIdd", code, 1, 1, x, y))
    with closing(sqlite3.connect(path)) as db:
        db.executescript(f"""
            PRAGMA journal_mode = WAL;
            PRAGMA synchronous = OFF;
            CREATE TABLE gpkg_spatial_ref_sys
                (srs_id, organization, organization_coordsys_id, definition);
            INSERT INTO gpkg_spatial_ref_sys VALUES ({code}, 'EPSG', {code}, '');
            CREATE TABLE gpkg_geometry_columns
                (table_name, column_name, geometry_type_name, srs_id);
            INSERT INTO gpkg_geometry_columns VALUES ('roads', 'geom', 'LINESTRING', {code});
        """)
        for name in names:
            db.execute(f'CREATE TABLE "{name}" (geom, operator, site, static_kw)')
            db.execute(
                "INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', 'POINT', ?)", (name, code)
            )
            rows = [(blob(*places[site]), owner, site) for owner, site in ROWS]
            db.executemany(f'INSERT INTO "{name}" VALUES (?, ?, ?, 1.344)', rows)
        db.executescript(script)
    return path


@pytest.mark.parametrize("name", ["sites.kml", "sites.kmz"])
def test_the_sample_maps(desk, name):
    sites = drafted(desk, SAMPLES / name).sites
    assert {s.name: s.position for own in sites.values() for s in own} == PLACES


@pytest.mark.parametrize("name", ["sites-shape.shp", "sites-shape.zip"])
def test_the_sample_shapefiles(desk, name):
    assert_is_the_town(drafted(desk, SAMPLES / name))


@pytest.mark.parametrize("settings", [{}, {"decimal": ","}])
def test_the_sample_of_json_numbers(desk, settings):
    sites = drafted(desk, SAMPLES / "json-numbers.geojson", **settings).sites
    assert [s.static_kw for own in sites.values() for s in own] == [1.344] * 4


def test_json_numbers_among_figures_in_text(desk):
    features = [{"properties": {"kw": each}} for each in (1.344, "12,5", -0.25, 3)]
    table = table_of(desk, json.dumps({"features": features}), "s.geojson")
    assert read_figures(table, 0, None, []).tolist() == [1.344, 12.5, -0.25, 3]


@pytest.mark.parametrize(
    ("other", "text", "value"),
    [
        (22.5, "1.344", 1.344),
        ("12,5", "1,344", 1.344),
        (22.5, "1,344", 1344),
        ("12,5", "1.344", 1344),
    ],
)
def test_text_in_a_layer_is_never_read_as_thousands_in_silence(desk, other, text, value):
    features, warnings = [{"properties": {"other": other, "kw": text}}], []
    table = table_of(desk, json.dumps({"features": features}), "s.geojson")
    assert read_figures(table, 1, None, warnings).tolist() == [value]
    assert ("read as thousands" in "".join(warnings)) == (value == 1344)


@pytest.mark.parametrize(
    "data",
    [
        '<Data name="operator"><displayName>Who</displayName><value>{}</value></Data>',
        '<SchemaData schemaUrl="#s"><SimpleData name="operator">{}</SimpleData></SchemaData>',
        "<my:operator>{}</my:operator>",
    ],
)
def test_extended_data_gives_columns(desk, data):
    typed = '<SchemaData><SimpleData name="static_kw">1.344</SimpleData></SchemaData>'
    body = '<Schema><SimpleField name="static_kw" type="double"/></Schema>' + "".join(
        placemark(site, f"<ExtendedData>{data.format(owner)}{typed}</ExtendedData>")
        for owner, site in ROWS
    )
    scenario = drafted(desk, desk.save(kml(body), "s.kml"))
    assert_is_the_town(scenario)
    assert scenario.sites["Birch"][0].static_kw == 1.344


def test_a_kmz_with_folders_icons_and_lines(desk):
    line = "<Placemark><LineString><coordinates>1,1 2,2</coordinates></LineString></Placemark>"
    body = "".join(
        f"<Folder><name>{owner}</name>{''.join(map(placemark, sites))}{line}</Folder>"
        for owner, sites in OWNERS.items()
    )
    path = desk.save(zipped({"files/pin.png": b"png", "doc.kml": kml(body)}), "s.kmz")
    scenario = drafted(desk, path, operator_column="folder")
    assert_is_the_town(scenario)
    assert "such as lines, are left out: 2" in "".join(scenario.warnings)


@pytest.mark.parametrize(
    ("encoding", "declared"),
    [("utf-16", "UTF-8"), ("utf-8-sig", "UTF-8"), ("gbk", "GBK"), ("cp1251", "windows-1251")],
)
def test_kml_encodings(desk, encoding, declared):
    text = kml(placemark("A1", "<description>Мачта</description>")).replace("UTF-8", declared)
    assert table_of(desk, text.encode(encoding), "s.xml").cells(1) == ["Мачта"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (kml(placemark("A1"))[:-20], "s.kml, line 1: it is not valid KML"),
        (kml(""), "s.kml has no points"),
        (kml("<NetworkLink/>"), "only links to other files"),
        (kml(placemark("A1").replace(".", ",")), "placemark 1: '15,401, 47,101,0' is not a long"),
        (kml(placemark("A1", "<Point><coordinates>1,2</coordinates></Point>")), "not a point"),
        ('<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>', "defines the XML entity 'a'"),
        (kml("<Folder>" * 300), "nested over 200 deep"),
    ],
    ids=["cut", "empty", "link", "commas", "two points", "entity", "deep"],
)
def test_kml_that_is_no_site_list(desk, text, cause):
    with pytest.raises(InputError, match=cause):
        table_of(desk, text, "s.kml")


@pytest.mark.parametrize("code", [4326, 31256, 32633])  # the first axis of 31256 is north
@pytest.mark.parametrize("packed", [False, True])
def test_a_shapefile_takes_its_system_from_the_prj_file(desk, code, packed):
    files = shapes(projected(code)) | {"s.PRJ": CRS(code).to_wkt("WKT1_ESRI")}
    if packed:
        others = {
            "readme.txt": "",
            "__MACOSX/._s.shp": "",
            "roads.shp": shapes(draw="line")["s.shp"],
        }
        files = {"s.zip": zipped({f"data/{name}": each for name, each in files.items()} | others)}
    scenario = drafted(desk, save_all(desk, files))
    assert_is_the_town(scenario)
    assert scenario.sites["Amber"][0].static_kw == 1.344
    assert len(scenario.inputs) == len(files) + 1  # and the scenario itself


def test_crs_stands_in_for_a_prj_file_that_cannot_be_read(desk):
    path = save_all(desk, shapes(projected(32633)) | {"s.prj": "PROJCS[broken"})
    with pytest.raises(InputError, match="looks like metres"):
        drafted(desk, path)
    scenario = drafted(desk, path, crs="EPSG:32633")
    assert_is_the_town(scenario)
    assert ".prj file names no known coordinate system" in "".join(scenario.warnings)


@pytest.mark.parametrize("draw", ["pointz", "pointm", "multipoint"])
def test_other_kinds_of_point_and_no_index(desk, draw):
    files = shapes(draw=draw)
    del files["s.shx"]
    assert_is_the_town(drafted(desk, save_all(desk, files)))


@pytest.mark.parametrize(
    ("name", "encoding", "cpg"),
    [
        ("Télé", "utf-8", ""),
        ("Télé", "cp1252", ""),
        ("Связь", "cp1251", "ANSI 1251"),
        ("Łącz", "iso8859-2", "88592"),
    ],
)
def test_dbf_encodings(desk, name, encoding, cpg):
    save_all(desk, shapes(rows=[(name, "A1")], encoding=encoding) | {"s.cpg": cpg})
    assert read_table(desk.folder, "s.shp")[0].cells(0) == [name]


def test_a_deleted_record_takes_its_point_with_it(desk):
    files = shapes()
    save_all(desk, files | {"s.dbf": files["s.dbf"].replace(b" Amber", b"*Amber", 1)})
    table, _ = read_table(desk.folder, "s.shp")
    assert (table.cells(1)[0], table.cells(3)[0]) == ("A2", "POINT (15.408 47.104)")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"s.dbf": None}, "has no .dbf file beside it"),
        ({"s.shp": shapes()["s.shp"][:-10]}, "its .shp file is cut short"),
        ({"s.shp": b"text"}, "its .shp file has no header"),
        ({"s.dbf": shapes()["s.dbf"][:-40]}, "is a damaged shapefile"),
        ({"s.dbf": shapes(rows=ROWS[:3])["s.dbf"]}, "more points than the 3 rows"),
        ({"s.dbf": shapes(rows=ROWS * 2)["s.dbf"]}, "fewer points than the 8 rows"),
        (shapes(draw="line"), "holds no points"),
    ],
)
def test_shapefiles_that_are_no_site_list(desk, change, cause):
    save_all(desk, {name: each for name, each in (shapes() | change).items() if each})
    with pytest.raises(InputError, match=f"s.shp.*{cause}"):
        read_table(desk.folder, "s.shp")


def test_a_part_of_a_shapefile_points_to_the_whole():
    with pytest.raises(InputError, match=r"give only its \.shp file"):
        read_table(SAMPLES, "sites-shape.dbf")


@pytest.mark.parametrize(
    "blob",
    [
        None,
        lambda x, y: b"GP\0\2" + struct.pack(">i4dBIddd", 0, x, x, y, y, 0, 1001, x, y, 30),
        lambda x, y: b"GP\0\1" + struct.pack("<iBIIBIdd", 0, 1, 4, 1, 1, 1, x, y),
    ],
    ids=["plain", "big-endian with an envelope and a height", "multipoint"],
)
def test_geopackage_points(desk, blob):
    path = package(desk.folder / "s.gpkg", projected(31256), 31256, blob=blob)
    scenario = drafted(desk, path)
    assert_is_the_town(scenario)
    assert scenario.sites["Amber"][0].static_kw == 1.344


def test_sheet_chooses_a_layer(desk):
    path = package(desk.folder / "s.gpkg", names=("old", "new"))
    with pytest.raises(InputError, match='sheet = "old" or sheet = "new"'):
        read_table(desk.folder, path.name)
    assert "layer 'new'" in read_table(desk.folder, path.name, sheet="new")[0].form


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("DROP TABLE gpkg_geometry_columns", "not a readable GeoPackage"),
        ("UPDATE gpkg_geometry_columns SET geometry_type_name = 'POLYGON'", "no layer of points"),
        ("UPDATE sites SET geom = x'4750' WHERE site = 'A2'", "feature 2: it is not a point"),
        (
            "DROP TABLE sites; CREATE VIEW sites AS"
            " WITH RECURSIVE n(geom) AS (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT * FROM n",
            "not a readable GeoPackage: interrupted",
        ),
    ],
)
def test_geopackages_that_are_no_site_list(desk, monkeypatch, script, cause):
    monkeypatch.setattr(geopackage, "_MOST_STEPS", 100_000)
    with pytest.raises(InputError, match=cause):
        read_table(desk.folder, package(desk.folder / "s.gpkg", script=script).name)


def test_a_geopackage_with_changes_in_its_log_is_refused(desk):
    with closing(sqlite3.connect(package(desk.folder / "s.gpkg"))) as editor:
        editor.executescript("DELETE FROM sites WHERE site = 'A1'")
        with pytest.raises(InputError, match="close the program that has it open"):
            read_table(desk.folder, "s.gpkg")


@pytest.mark.parametrize("name", ["s.kml", "s.shp", "s.gpkg"])
def test_the_limit_on_rows(desk, monkeypatch, name):
    monkeypatch.setattr(layers, "MAX_ROWS", 3)
    save_all(desk, shapes() | {"s.kml": kml("".join(map(placemark, PLACES)))})
    package(desk.folder / "s.gpkg")
    with pytest.raises(InputError, match="at least 4 features; the limit is 3"):
        read_table(desk.folder, name)


@pytest.mark.parametrize("name", ["s.kml", "s.shp", "s.shx", "s.dbf", "s.zip", "s.gpkg"])
def test_damaged_layers_are_read_or_refused(desk, name):
    files = shapes() | {"s.kml": kml("".join(map(placemark, PLACES))).encode()}
    files |= {"s.zip": zipped(shapes()), "s.gpkg": package(desk.folder / "s.gpkg").read_bytes()}
    save_all(desk, files)
    chance, read, rounds = random.Random(name), 0, 200
    filled = [at for at, byte in enumerate(files[name]) if byte]
    for _ in range(rounds):
        data = bytearray(files[name])
        data[chance.choice(filled)] = chance.randrange(256)
        desk.save(bytes(data[: chance.choice([None, None, chance.choice(filled)])]), name)
        with suppress(InputError):
            read_table(desk.folder, "s.shp" if name in ("s.shx", "s.dbf") else name)
            read += 1
    assert 0 < read < rounds
