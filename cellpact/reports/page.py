"""Building self-contained HTML pages.

`tag` escapes every child that is a plain `str`, and leaves `Html` as it is. So users' text stays
text unless it is wrapped in `Html` on purpose.
"""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from hashlib import sha256
from html import escape
from importlib import resources
from typing import NamedTuple

from cellpact._version import VERSION
from cellpact.colours import colour
from cellpact.reports.wording import Headline, TextTable
from scenarios import Scenario

ONLY_A_MODEL = "The figures are a model's, and only as good as what it was given."

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """A string that is markup already, and is not escaped again."""


class Assets(NamedTuple):
    """A page's style beyond the common one, and the only script that it may run."""

    style: str = ""
    script: str = ""


def tag(name: str, /, *children: str, **attributes: str) -> Html:
    """Return an element. A trailing underscore is dropped from an attribute, as in `class_`."""
    pairs = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    if name in {"img", "meta", "source"}:
        return Html(f"<{name}{pairs}>")
    inside = "".join(each if isinstance(each, Html) else escape(each) for each in children)
    return Html(f"<{name}{pairs}>{inside}</{name}>")


def with_code(text: str) -> Html:
    """Return a text in which the words between backticks are set as code."""
    parts = text.split("`")
    if len(parts) % 2 == 0:  # a backtick has no partner
        return Html(escape(text))
    return Html(
        "".join(tag("code", each) if i % 2 else escape(each) for i, each in enumerate(parts))
    )


def section(title: str, lead: str, *children: str) -> Html:
    """Return a section with a heading, a lead paragraph, and these children under them."""
    return tag("section", tag("header", tag("h2", title), tag("p", lead)), *children)


def opening(
    answer: str, cautions: Sequence[str], headlines: Sequence[Headline] = (), rows: int = 1
) -> Html:
    """Return the top of a page: the answer, the headlines as rows of cards, and the cautions."""
    cards = _cards(headlines, rows) if headlines else ""
    return Html(tag("p", answer, class_="answer") + cards + notes(cautions))


def inputs(lead: str, facts: Iterable[tuple[str, str]], title: str = "", text: str = "") -> Html:
    """Return a page's last section: facts on the inputs, and an input's text under its title."""
    return section("Inputs", lead, _facts(facts), _folded(title, text) if title else "")


def definitions(pairs: Iterable[tuple[str, str]]) -> Html:
    """Return a list of labels, each with its text beside it."""
    return tag("dl", *(Html(tag("dt", k) + tag("dd", v)) for k, v in pairs), class_="facts")


def sources(scenario: Scenario) -> list[tuple[str, str]]:
    """Return the facts on a scenario's files: their checksums, and the warnings on them."""
    files: list[tuple[str, str]] = [
        ("File", tag("span", each.path, tag("small", f"SHA-256 {each.sha256}")))
        for each in scenario.inputs
    ]
    return files + [("Warning", warning) for warning in scenario.warnings]


def table(
    source: TextTable, operators: Sequence[str] = (), *, name_columns: int = 1, total: bool = False
) -> Html:
    """Return a table. With `total`, its last row is set apart as the total.

    Each of `operators` that is named in the first `name_columns` columns gets a dot of its colour.
    """
    colours = {name: colour(i) for i, name in enumerate(operators)}

    def row(cells: Sequence[str], name: str = "td", name_columns: int = 0) -> Html:
        made = []
        for place, text in enumerate(cells):
            marked = place < name_columns and text in colours
            dot = tag("i", style=f"background:{colours[text]}") if marked else ""
            alignment = {"class_": "text"} if place < source.text_columns else {}
            made.append(tag(name, dot, text, **alignment))
        return tag("tr", *made, **({"class_": "quoted"} if cells in source.quoted else {}))

    body = source.rows[:-1] if total else source.rows
    whole = tag(
        "table",
        tag("thead", row(source.headers, "th")),
        tag("tbody", *(row(cells, name_columns=name_columns) for cells in body)),
        tag("tfoot", row(source.rows[-1])) if total else "",
    )
    return tag("div", whole, class_="table", tabindex="0")


def document(kind: str, title: str, subtitle: str, sections: Sequence[str], assets: Assets) -> str:
    """Return a whole page. Its content security policy lets it load nothing from elsewhere."""
    style, code = assets
    common = resources.files(__package__).joinpath("page.css").read_text("utf-8")
    policy, script = _POLICY, ""
    if code:
        policy += f"; script-src 'sha256-{b64encode(sha256(code.encode()).digest()).decode()}'"
        script = tag("script", Html(code), type="module")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", **{"http-equiv": "Content-Security-Policy", "content": policy}),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", f"{title}: {kind}"),
        tag("style", Html(common + style)),
    )
    top = tag("header", tag("p", kind, class_="kind"), tag("h1", title), tag("p", subtitle))
    page = tag("html", head, tag("body", tag("main", top, *sections), script), lang="en")
    return f"<!doctype html>\n{page}\n"


def _cards(headlines: Sequence[Headline], rows: int = 1) -> Html:
    made = [
        tag("div", tag("dt", label), tag("dd", tag("b", figure), beside))
        for label, figure, beside in headlines
    ]
    size = len(made) // rows
    return Html(
        "".join(tag("dl", *made[i : i + size], class_="cards") for i in range(0, len(made), size))
    )


def notes(texts: Sequence[str]) -> str:
    """Return cautions in a box, or nothing if there are none."""
    return tag("ul", *(tag("li", text) for text in texts), class_="notes") if texts else ""


def _folded(title: str, text: str) -> Html:
    return tag("details", tag("summary", title), tag("pre", text))


def _facts(pairs: Iterable[tuple[str, str]]) -> Html:
    made = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    return definitions([*pairs, ("Made by", f"Cellpact {VERSION}, {made}")])
