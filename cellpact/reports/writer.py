"""Writing the folder of a report: its CSV files, its plots and its page."""

from base64 import b64encode
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from cellpact.reports import drawing, page
from cellpact.reports.drafts import PAGE, drafting
from cellpact.reports.page import Assets, Html, tag
from cellpact.reports.wording import ASSUMED_BANDS
from cellpact.spreadsheet import write_csv

SYNTHETIC_COLUMN = {"traffic": "synthetic"}


class ReportWriter:
    """Writes one report's files into a draft folder.

    Tables and images get copied away from the page and its cautions. So `extra_columns` are added
    to every CSV row, and with `synthetic` every plot says that its traffic is synthetic. With the
    column `ASSUMED_BANDS`, every plot says that too.
    """

    def __init__(self, draft: Path, extra_columns: Mapping[str, object], synthetic: bool) -> None:
        self.draft = draft
        self.extra_columns = extra_columns
        self.assets = Assets()  # a section that needs a style sheet or a script sets this
        self.outline: Sequence[list[int]] = ()  # the user's lines, for a section with a map
        self._notes = ["Synthetic traffic"] if synthetic else []
        if ASSUMED_BANDS in extra_columns:
            self._notes.append("Assumed bands")

    def csv(self, name: str, rows: Iterable[Mapping[str, object]]) -> None:
        write_csv(self.draft / name, ({**row, **self.extra_columns} for row in rows))

    def figure(self, plot: drawing.Plot, name: str, description: str) -> Html:
        """Save a plot as a PNG file, and return it as an element for wide and narrow screens."""
        if self._notes:
            plot = partial(drawing.with_note, ". ".join(self._notes), plot)
        wide, narrow = map(_svg_address, drawing.render(plot, self.draft / name))
        return tag(
            "picture",
            tag("source", media="screen and (max-width: 600px)", srcset=narrow),
            tag("img", src=wide, alt=description),
        )

    def page(self, kind: str, title: str, subtitle: str, sections: Iterable[str]) -> None:
        """Write the page. `kind` is the line above the title that says what report this is."""
        body = list(sections)  # making the sections may set the assets
        html = page.document(kind, title, subtitle, body, self.assets)
        (self.draft / PAGE).write_text(html, "utf-8", "replace")


@contextmanager
def writing_report(
    folder: Path,
    files: Collection[str],
    extra_columns: Mapping[str, object] | None = None,
    *,
    synthetic: bool = False,
) -> Iterator[ReportWriter]:
    """Yield a writer for some of these files, which enter the folder only if the block finishes."""
    with drafting(folder, files) as draft:
        yield ReportWriter(draft, extra_columns or {}, synthetic)


def _svg_address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{b64encode(svg).decode()}"
