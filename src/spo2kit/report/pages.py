"""HTML pages that open offline, and the figures in them.

Jinja and Matplotlib are slow to import, so each waits until it is used.
"""

import base64
import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spo2kit.about import DISCLAIMER
from spo2kit.storage import atomic_path, write_text

if TYPE_CHECKING:
    from matplotlib.figure import FigureBase

    from spo2kit.report.figure import ReportFigure

BLUE, ORANGE, GREY, RED, GREEN = "#1f6fb2", "#e07b00", "#7a8591", "#c62828", "#2e8b57"
INK = "#333333"


def write_page(template: str, path: Path, **values: Any) -> None:
    """Fill a template, escaping all text."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    pages = Environment(
        loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined
    )
    pages.filters |= {"figure": number, "percent": percent, "embedded": _data_url}
    write_text(path, pages.get_template(template).render(disclaimer=DISCLAIMER, **values))


def number(value: float | None, digits: int = 2) -> str:
    """Write a figure, or a dash where there is none."""
    return "-" if value is None or math.isnan(value) else f"{value:z.{digits}f}"


def percent(share: float | None) -> str:
    """Write a share as a percentage."""
    return "-" if share is None or math.isnan(share) else f"{share:.1%}"


def new_figure(
    title: str, size: tuple[float, float], rows: int = 1, columns: int = 1, **sharing: Any
) -> tuple["ReportFigure", list[Any]]:
    """Make a figure and its axes, without touching pyplot's state."""
    figure = empty_figure(title, size)
    return figure, add_axes(figure, rows, columns, **sharing)


def empty_figure(title: str, size: tuple[float, float]) -> "ReportFigure":
    """Make a figure that has only its title."""
    from spo2kit.report.figure import ReportFigure

    figure = ReportFigure(size, dpi=100, layout="constrained")
    # Wrapping reads what stands between dollar signs as a formula, even with parse_math=False.
    figure.suptitle(title.replace("$", r"\$"), parse_math=True, fontsize=11, wrap=True)
    return figure


def add_axes(figure: "FigureBase", rows: int, columns: int, **sharing: Any) -> list[Any]:
    """Fill a figure, or a part of one, with axes in the reports' style."""
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for axis in axes:
        axis.spines[["top", "right"]].set_visible(False)
        axis.grid(alpha=0.2)
        axis.set_axisbelow(True)
    return axes


def write_png(content: bytes, path: Path) -> None:
    """Save a rendered figure."""
    with atomic_path(path) as draft:
        draft.write_bytes(content)


def _data_url(content: bytes) -> str:
    return "data:image/png;base64," + base64.b64encode(content).decode()
