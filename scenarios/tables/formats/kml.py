"""KML placemarks: a row for each that has a point, with its name, folder and `ExtendedData`."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from xml.parsers import expat

from scenarios.tables.decoding import guess_code_page, unicode_encoding
from scenarios.tables.formats.layers import (
    Feature,
    Point,
    check_layer_size,
    layer_table,
    not_a_point,
)
from scenarios.tables.table import Table
from shared.errors import InputError

_WORD = "placemark"
_DEEPEST = 200  # nested elements


def is_kml(data: bytes) -> bool:
    head = data[:4000].replace(b"\0", b"")
    return bool(re.match(rb"(?s)[\xef\xbb\xbf\xfe\xff\s]*(<[?!].*?)?<(\w+:)?kml[\s>]", head))


def read_kml(name: str, data: bytes, encoding: str | None) -> Table:
    """Read the file's own placemarks. Links to other files are never followed."""
    found = _Placemarks(name)
    # Namespaces are not resolved, because Google Earth writes prefixes that it never declares.
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = found.enter, found.leave
    parser.CharacterDataHandler = found.text.append
    parser.EntityDeclHandler = found.refuse_entity
    try:
        parser.Parse(_decoded(name, data, encoding), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{name}, line {error.lineno}: it is not valid KML: {cause}") from None
    if found.has_links and not found.features:
        raise InputError(f"{name} only links to other files; save the places themselves as KML")
    table = layer_table(name, "KML", found.features, _WORD)
    warnings = [f"{name}: its links to other files are not followed"] * found.has_links
    if others := found.count - len(found.features):
        warnings.append(
            f"{name}: placemarks with no point, such as lines, are left out: {others:,}"
        )
    return replace(table, warnings=tuple(warnings))


def _decoded(name: str, data: bytes, encoding: str | None) -> str:
    """Editors change a file's encoding and leave its declaration, so the bytes are asked first."""
    if not (encoding := encoding or unicode_encoding(data)):
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w-]+)", data[:200])
        encoding = declared[1].decode() if declared else guess_code_page(data)
    try:
        return data.decode(encoding).lstrip("\ufeff \t\r\n").rstrip("\x1a")
    except (LookupError, ValueError):
        raise InputError(f"{name} is not text in {encoding}; set encoding to its own") from None


@dataclass
class _Placemarks:
    """Collects the placemarks as the parser enters and leaves each element."""

    name: str
    features: list[Feature] = field(default_factory=list)
    count: int = 0  # of placemarks, with a point or without
    has_links: bool = False
    text: list[str] = field(default_factory=list)  # since the last tag was opened
    _open: list[tuple[str, str]] = field(default_factory=list)  # each tag, and its `name`
    _folders: list[str] = field(default_factory=list)
    _numeric: set[str] = field(default_factory=set)  # the fields that a schema calls numbers
    _attributes: dict[str, object] = field(default_factory=dict)
    _points: list[str] = field(default_factory=list)

    def enter(self, tag: str, keys: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._open.append((tag, keys.get("name", "")))
        self.text.clear()
        if len(self._open) > _DEEPEST:
            raise InputError(f"{self.name} has elements nested over {_DEEPEST} deep")
        if tag == "Placemark":
            self.count += 1
            self._attributes, self._points = {}, []
        elif tag == "Folder":
            self._folders.append("")
        elif tag == "SimpleField" and keys.get("type") in ("float", "double"):
            self._numeric.add(keys.get("name", ""))
        elif tag == "NetworkLink":
            self.has_links = True

    def leave(self, _: str) -> None:
        tag, key = self._open.pop()
        parent, parent_key = self._open[-1] if self._open else ("", "")
        text = "".join(self.text).strip()
        self.text.clear()
        match parent, tag:
            case "Folder", "name":
                self._folders[-1] = text
            case ("Placemark", "name" | "description") | ("ExtendedData", _) if text:
                self._attributes[tag] = text
            case "Data", "value" if text:
                self._attributes[parent_key] = text
            case _, "SimpleData" if text:
                self._attributes[key] = text
                if key in self._numeric:
                    with suppress(ValueError):
                        self._attributes[key] = int(text) if text.isdigit() else float(text)
            case "Point", "coordinates":
                self._points.append(text)
            case _, "Folder":
                self._folders.pop()
            case _, "Placemark" if self._points:
                if self._folders and self._folders[-1]:
                    self._attributes.setdefault("folder", self._folders[-1])
                self.features.append(Feature(self.count, self._attributes, self._point()))
                check_layer_size(self.name, len(self._attributes), len(self.features))

    def refuse_entity(self, entity: str, *_: object) -> None:
        raise InputError(f"{self.name} defines the XML entity {entity!r:.60}, which KML never does")

    def _point(self) -> Point | None:
        if len(set(self._points)) > 1:
            raise not_a_point(self.name, self.count, _WORD)
        if not (text := self._points[0]):
            return None
        with suppress(ValueError):
            longitude, latitude, *height = map(float, text.rstrip(",").split(","))
            if len(height) <= 1:
                return longitude, latitude
        raise InputError(
            f"{self.name}, {_WORD} {self.count}: {text!r:.60} is not a longitude and a latitude,"
            " such as 2.2945,48.8584"
        )
