"""Many recordings at once: a row for each, their statistics and their distributions."""

from pathlib import Path
from typing import Any

import pandas as pd

from spo2kit.report import pages
from spo2kit.report.summary import screen_result
from spo2kit.report.table_files import write_csv, write_workbook
from spo2kit.screening.screen import LIMITS

MEASURES = {
    "spo2": "SpO2 (%)",
    "pulse_rate_bpm": "Pulse rate (bpm)",
    "ratio": "R",
    "rmssd_ms": "RMSSD (ms)",
    "perfusion_index_pct": "Perfusion index (%)",
    "quality": "Quality",
}
Summaries = list[dict[str, Any]]


def batch_table(summaries: Summaries) -> pd.DataFrame:
    """Return a row for each recording, including those that could not be read."""

    def cell(value: Any) -> Any:
        if not isinstance(value, list):
            return value
        return " ".join(map(word, value))

    def word(item: Any) -> str:
        if isinstance(item, list):  # a pause's start and length
            return "+".join(map(word, item))
        return item if isinstance(item, str) else f"{item:.2f}"

    rows = pd.DataFrame([{key: cell(value) for key, value in row.items()} for row in summaries])
    first = ["file", "name", *MEASURES, "n_beats", "reason", "error"]
    rows = rows.reindex(columns=list(dict.fromkeys([*first, *rows])))
    return rows.astype(dict.fromkeys(MEASURES, float))


def statistics(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the count, mean, SD and quartiles of each measure."""
    return rows[list(MEASURES)].describe().T.rename_axis("measure").reset_index()


def write_table(summaries: Summaries, path: Path) -> None:
    """Write CSV, or for ``.xlsx`` a workbook with a sheet of statistics too."""
    rows = batch_table(summaries)
    if path.suffix.lower() == ".xlsx":
        write_workbook({"Recordings": rows, "Statistics": statistics(rows)}, path)
    else:
        write_csv(rows, path)


def distributions(summaries: Summaries) -> bytes:
    """Draw a histogram of each measure."""
    rows = batch_table(summaries)
    figure, axes = pages.new_figure(f"{len(rows):,} recordings{_marks(summaries)}", (11, 6), 2, 3)
    for axis, (column, label) in zip(axes, MEASURES.items(), strict=True):
        values = rows[column].dropna().round(3)
        axis.set(xlabel=f"{label}, n = {len(values):,}", ylabel="Recordings")
        axis.ticklabel_format(axis="x", useOffset=False)
        axis.locator_params(axis="y", integer=True)
        if len(values):
            axis.hist(values, bins=min(max(len(values) // 3, 5), 40), color=pages.BLUE, rwidth=0.9)
        else:
            place = axis.transAxes
            axis.text(0.5, 0.5, "not measurable", ha="center", color=pages.GREY, transform=place)
            axis.set(xticks=[], yticks=[])
    return figure.to_png()


def write_report(summaries: Summaries, path: Path) -> None:
    """Write the page of a batch."""
    rows = batch_table(summaries)
    is_screened = "screen_threshold" in rows
    pages.write_page(
        "batch.html",
        path,
        title=f"{len(rows):,} recordings{_marks(summaries)}",
        warnings=[LIMITS] if is_screened else [],
        is_screened=is_screened,
        screen_result=screen_result,
        plot=distributions(summaries),
        measures=MEASURES,
        statistics=statistics(rows).to_dict("records"),
        reasons=rows["reason"].value_counts().to_dict(),
        rows=summaries,
    )


def _marks(summaries: Summaries) -> str:
    with_spo2 = [row for row in summaries if row["spo2"] is not None]
    if any(row["simulated"] for row in with_spo2):
        return " (SpO2 from a simulated model)"
    return " (SpO2 uncalibrated)" * any(not row["calibrated"] for row in with_spo2)
