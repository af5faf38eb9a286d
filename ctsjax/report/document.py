"""A report as one page with nothing to fetch. Every text in it is escaped."""

import base64
import dataclasses
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np


class Paragraph(NamedTuple):
    """`style` is "quiet", "met", "missed" or none."""

    text: str
    style: str = ""


class Bullets(NamedTuple):
    items: Sequence[str]


class Table(NamedTuple):
    """A `Paragraph` may stand for a cell. With a `folded` title, it shows only on request."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str | Paragraph]]
    folded: str = ""

    @classmethod
    def of(cls, columns: Mapping[str, Any], digits: int = 4, folded: str = "") -> "Table":
        """Make a table from columns of numbers or words, by heading."""

        def cell(x: Any) -> str:
            if x is None or (isinstance(x, float) and math.isnan(x)):
                return "–"
            return f"{round(x, 12) + 0:.{digits}g}" if isinstance(x, float) else str(x)

        rows = zip(*(np.ravel(column).tolist() for column in columns.values()), strict=True)
        return cls(list(columns), [list(map(cell, row)) for row in rows], folded)


class Figures(NamedTuple):
    """Captions and Matplotlib figures, two abreast unless `wide`."""

    items: Iterable[tuple[str, Any]]
    wide: bool = False


Block = Paragraph | Bullets | Table | Figures


def verdict(met: bool, text: str) -> Paragraph:
    """A paragraph in green if something is met, and in red if not."""
    return Paragraph(text, "met" if met else "missed")


def png(figure: Any) -> bytes:
    """A figure's image."""
    data = io.BytesIO()
    quick = {"compress_level": 3}
    figure.savefig(data, format="png", dpi=130, metadata={"Software": None}, pil_kwargs=quick)
    return data.getvalue()


@dataclasses.dataclass
class Document:
    """A line under the title, and blocks under each heading. A heading without any is left out."""

    byline: str
    sections: dict[str, Sequence[Block | None]]

    def html(self, title: str, warnings: Sequence[str]) -> str:
        """The text of report.html."""
        import jinja2  # noqa: PLC0415

        environment = jinja2.Environment(
            loader=jinja2.PackageLoader("ctsjax", "report"),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
        )
        environment.filters["image"] = lambda figure: base64.b64encode(png(figure)).decode()
        sections = {
            heading: [(type(block).__name__, block) for block in blocks if block is not None]
            for heading, blocks in self.sections.items()
        }
        template = environment.get_template("report.html.jinja")
        return template.render(
            title=title, byline=self.byline, warnings=warnings, sections=sections
        )
