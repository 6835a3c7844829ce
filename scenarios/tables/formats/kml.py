"""This module reads KML as a table, with a row for each placemark that has a point.

The columns are the placemark's name, description, folder and `ExtendedData` fields. The XML is
parsed as a stream, so a large file is never held as a tree.
"""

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

_ROW_WORD = "placemark"
_MAX_DEPTH = 200  # nested elements


def is_kml(data: bytes) -> bool:
    """Return whether the bytes start with a `kml` element, after any declaration or comments."""
    head = data[:4000].replace(b"\0", b"")
    return bool(re.match(rb"(?s)[\xef\xbb\xbf\xfe\xff\s]*(<[?!].*?)?<(\w+:)?kml[\s>]", head))


def read_kml(name: str, data: bytes, encoding: str | None) -> Table:
    """Read the file's own placemarks. Links to other files are never followed."""
    collector = _PlacemarkCollector(name)
    # Namespaces are not resolved, because Google Earth writes prefixes that it never declares.
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = collector.enter, collector.leave
    parser.CharacterDataHandler = collector.text.append
    parser.EntityDeclHandler = collector.refuse_entity
    try:
        parser.Parse(_decoded(name, data, encoding), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{name}, line {error.lineno}: it is not valid KML: {cause}") from None
    if collector.has_links and not collector.features:
        raise InputError(f"{name} only links to other files; save the places themselves as KML")
    table = layer_table(name, "KML", collector.features, _ROW_WORD)
    warnings = []
    if collector.has_links:
        warnings.append(f"{name}: its links to other files are not followed")
    if others := collector.count - len(collector.features):
        warnings.append(
            f"{name}: placemarks with no point, such as lines, are left out: {others:,}"
        )
    return replace(table, warnings=tuple(warnings))


def _decoded(name: str, data: bytes, encoding: str | None) -> str:
    """Return the file's text, in the user's encoding or else the one that the bytes show.

    The XML declaration is used only if the bytes are not Unicode, because editors change a file's
    encoding and leave its declaration.
    """
    if not (encoding := encoding or unicode_encoding(data)):
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"'](?!(?i:utf))([\w-]+)", data[:200])
        encoding = declared[1].decode() if declared else guess_code_page(data)
    try:
        return data.decode(encoding).lstrip("\ufeff \t\r\n").rstrip("\x1a")
    except (LookupError, ValueError):
        raise InputError(f"{name} is not text in {encoding}; set encoding to its own") from None


@dataclass
class _PlacemarkCollector:
    """This collects the placemarks as the XML parser enters and leaves each element."""

    name: str  # the file's name
    features: list[Feature] = field(default_factory=list)
    count: int = 0  # placemarks seen so far, with a point or without
    has_links: bool = False
    text: list[str] = field(default_factory=list)  # the character data since the last tag
    # The tag and the `name` attribute of each open element, and the name of each open folder.
    _open_elements: list[tuple[str, str]] = field(default_factory=list)
    _folders: list[str] = field(default_factory=list)
    _numeric_fields: set[str] = field(default_factory=set)  # as the file's schema declares them
    # The fields and the coordinates of the placemark that is being read.
    _attributes: dict[str, object] = field(default_factory=dict)
    _points: list[str] = field(default_factory=list)

    def enter(self, tag: str, xml_attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._open_elements.append((tag, xml_attributes.get("name", "")))
        self.text.clear()
        if len(self._open_elements) > _MAX_DEPTH:
            raise InputError(f"{self.name} has elements nested over {_MAX_DEPTH} deep")
        if tag == "Placemark":
            self.count += 1
            self._attributes, self._points = {}, []
        elif tag == "Folder":
            self._folders.append("")
        elif tag == "SimpleField" and xml_attributes.get("type") in ("float", "double"):
            self._numeric_fields.add(xml_attributes.get("name", ""))
        elif tag == "NetworkLink":
            self.has_links = True

    def leave(self, _: str) -> None:
        """Store the text of the element that ends, according to its tag and its parent's."""
        tag, key = self._open_elements.pop()
        parent, parent_key = self._open_elements[-1] if self._open_elements else ("", "")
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
                if key in self._numeric_fields:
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
        """Raise `InputError`, because XML entities can expand a small file without bound."""
        raise InputError(f"{self.name} defines the XML entity {entity!r:.60}, which KML never does")

    def _point(self) -> Point | None:
        """Return the current placemark's longitude and latitude, or None if they are empty."""
        if len(set(self._points)) > 1:
            raise not_a_point(self.name, self.count, _ROW_WORD)
        if not (text := self._points[0]):
            return None
        with suppress(ValueError):
            longitude, latitude, *height = map(float, text.rstrip(",").split(","))
            if len(height) <= 1:
                return longitude, latitude
        raise InputError(
            f"{self.name}, {_ROW_WORD} {self.count}: {text!r:.60} is not a longitude and a"
            " latitude, such as 2.2945,48.8584"
        )
