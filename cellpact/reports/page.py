"""Self-contained HTML pages. Every string is escaped unless it was made here."""

from base64 import b64encode
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from hashlib import sha256
from html import escape
from importlib import resources
from pathlib import Path
from typing import NamedTuple

from cellpact._version import VERSION
from cellpact.colours import colour
from cellpact.reports import drawing, risk
from cellpact.reports.drafts import PAGE
from cellpact.reports.wording import Headline, TextTable
from cellpact.study.period import Study
from scenarios import Scenario

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Html(str):
    """Markup, as opposed to text."""


class Assets(NamedTuple):
    """What a page needs beyond the common style. It may run no other script than this one."""

    style: str = ""
    script: str = ""


def tag(name: str, /, *children: str, **attributes: str) -> Html:
    pairs = "".join(f' {key.rstrip("_")}="{escape(value)}"' for key, value in attributes.items())
    if name in {"img", "meta", "source"}:
        return Html(f"<{name}{pairs}>")
    inside = "".join(each if isinstance(each, Html) else escape(each) for each in children)
    return Html(f"<{name}{pairs}>{inside}</{name}>")


def section(title: str, lead: str, *children: str) -> Html:
    return tag("section", tag("header", tag("h2", title), tag("p", lead)), *children)


def cards(headlines: Sequence[Headline], rows: int = 1) -> Html:
    made = [
        tag("div", tag("dt", label), tag("dd", tag("b", figure), beside))
        for label, figure, beside in headlines
    ]
    size = len(made) // rows
    return Html(
        "".join(tag("dl", *made[i : i + size], class_="cards") for i in range(0, len(made), size))
    )


def notes(texts: Sequence[str]) -> str:
    return tag("ul", *(tag("li", text) for text in texts), class_="notes") if texts else ""


def folded(title: str, text: str) -> Html:
    return tag("details", tag("summary", title), tag("pre", text))


def sources(scenario: Scenario) -> list[tuple[str, str]]:
    """The files that a scenario was read from, and what was amiss in them."""
    files: list[tuple[str, str]] = [
        ("File", tag("span", each.path, tag("small", f"SHA-256 {each.sha256}")))
        for each in scenario.inputs
    ]
    return files + [("Warning", warning) for warning in scenario.warnings]


def facts(pairs: Iterable[tuple[str, str]]) -> Html:
    made = datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC")
    pairs = [*pairs, ("Made by", f"Cellpact {VERSION}, {made}")]
    return tag("dl", *(Html(tag("dt", k) + tag("dd", v)) for k, v in pairs), class_="facts")


def table(
    source: TextTable, operators: Sequence[str] = (), *, keyed: int = 1, total: bool = False
) -> Html:
    """Operators named in the first `keyed` columns get their colour. A total is the last row."""
    colours = {name: colour(i) for i, name in enumerate(operators)}

    def row(cells: Sequence[str], name: str = "td", keyed: int = 0) -> Html:
        made = []
        for place, text in enumerate(cells):
            marked = place < keyed and text in colours
            dot = tag("i", style=f"background:{colours[text]}") if marked else ""
            alignment = {"class_": "text"} if place < source.text_columns else {}
            made.append(tag(name, dot, text, **alignment))
        return tag("tr", *made, **({"class_": "quoted"} if cells in source.quoted else {}))

    body = source.rows[:-1] if total else source.rows
    whole = tag(
        "table",
        tag("thead", row(source.headers, "th")),
        tag("tbody", *(row(cells, keyed=keyed) for cells in body)),
        tag("tfoot", row(source.rows[-1])) if total else "",
    )
    return tag("div", whole, class_="table", tabindex="0")


def beside_foresight(study: Study) -> str:
    """Nothing, unless the study's plans were made from forecasts."""
    if not (compared := risk.beside_foresight(study)):
        return ""
    terms = risk.terms(network=study.timeline.network is not None)
    return section("What forecasts cost", terms, table(compared))


def figure(plot: drawing.Plot, file: Path, description: str) -> Html:
    """Save the plot as an image file, and embed it: drawn once wide, and once for a phone."""
    wide, narrow = (
        f"data:image/svg+xml;base64,{b64encode(svg).decode()}" for svg in drawing.render(plot, file)
    )
    return tag(
        "picture",
        tag("source", media="screen and (max-width: 600px)", srcset=narrow),
        tag("img", src=wide, alt=description),
    )


def write_page(
    folder: Path, kind: str, title: str, subtitle: str, *children: str, assets: Assets | None = None
) -> None:
    style, code = assets or Assets()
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
    page = tag("html", head, tag("body", tag("main", top, *children), script), lang="en")
    (folder / PAGE).write_text(f"<!doctype html>\n{page}\n", "utf-8", "replace")
