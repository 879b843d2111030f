"""A validated screen as a page, as one figure, as a card and as text."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from spo2kit.card import Card
from spo2kit.report import pages
from spo2kit.report.run_page import RunPage
from spo2kit.report.table_files import markdown, write_csv
from spo2kit.report.validation_plots import SQUARE, square
from spo2kit.report.validation_words import label_of
from spo2kit.screening.metrics import BASELINES, CHANCE, verdict
from spo2kit.storage import to_json, write_text

if TYPE_CHECKING:
    from spo2kit.report.figure import ReportFigure

Runs = Mapping[str, dict[str, Any]]
COLOURS = {"age": pages.GREY, "facts": pages.ORANGE, "pulse": pages.GREEN}
HEADLINE = ("auc", "sensitivity", "specificity", "brier")


def page(predictions: pd.DataFrame, figures: dict[str, Any]) -> RunPage:
    """Draw the plots, and word the figures."""
    label = label_of(figures)
    plots = {
        "roc": square(f"Finding hypertension\n{label}", _draw_roc, predictions, figures),
        "calibration": square(f"Calibration\n{label}", _draw_calibration, figures),
    }
    words = {"verdict": verdict(figures), "rows": _rows({"The screen": figures})}
    return RunPage("screen.html", figures, plots, words)


def overview(predictions: pd.DataFrame, figures: dict[str, Any], title: str) -> "ReportFigure":
    """Draw the ROC curves beside the calibration."""
    figure, axes = pages.new_figure(title, (2 * SQUARE[0], SQUARE[1]), 1, 2)
    _draw_roc(axes[0], predictions, figures)
    _draw_calibration(axes[1], figures)
    return figure


def card(figures: dict[str, Any], marks: Sequence[str]) -> Card:
    """Set the screen beside its baselines."""
    rivals = [f"{r['auc']:.2f} for {BASELINES[n].lower()}" for n, r in figures["baselines"].items()]
    against = ", ".join([*rivals, f"{CHANCE:.2f} for chance"])
    answered = pages.percent(figures["answered_share"])
    gist = f"AUC {figures['auc']:.2f}, against {against}; {answered} answered"
    lines = {"Tested on": _tested(figures), "Verdict": verdict(figures)}
    table = _cells({figures["model"]: figures})
    return Card(label_of(figures), marks, gist, lines, figures["warnings"], table)


def comparison_text(runs: Runs) -> str:
    """Return screens and the first one's baselines as Markdown, with what must be said of them."""
    first = next(iter(runs.values()))
    caption = f"Screening for hypertension by {label_of(first)}: {_tested(first)}"
    remarks = [f"{name}: {verdict(figures)}" for name, figures in runs.items()]
    if len({(run["fingerprint"], run["split"], run["n_subjects"]) for run in runs.values()}) > 1:
        remarks.append("These runs differ in their data or split, so they cannot be compared.")
    return "\n".join([caption, "", *markdown(_cells(runs)), "", *remarks]) + "\n"


def write_comparison(runs: Runs, folder: Path) -> None:
    """Write the table as Markdown, CSV and JSON."""
    table = {name: {key: row[key] for key in HEADLINE} for name, row in _rows(runs).items()}
    write_csv(pd.DataFrame(table).T.rename_axis("model").reset_index(), folder / "screens.csv")
    write_text(folder / "screens.json", to_json(table, indent=1) + "\n")
    write_text(folder / "screens.md", comparison_text(runs))


def _rows(runs: Runs) -> dict[str, dict[str, Any]]:
    baselines = next(iter(runs.values()))["baselines"]
    return {**runs, **{BASELINES[name]: row for name, row in baselines.items()}}


def _cells(runs: Runs) -> dict[str, list[str]]:
    rows = _rows(runs)
    return {
        "Model": list(rows),
        "AUC": [pages.number(row["auc"], 3) for row in rows.values()],
        "95% interval": [" to ".join(map(pages.number, row["ci"]["auc"])) for row in rows.values()],
        "Sensitivity": [pages.percent(row["sensitivity"]) for row in rows.values()],
        "Specificity": [pages.percent(row["specificity"]) for row in rows.values()],
        "Brier": [pages.number(row["brier"], 3) for row in rows.values()],
    }


def _tested(figures: dict[str, Any]) -> str:
    return (
        f"{figures['n_answered']} of {figures['n_subjects']} test subjects answered, "
        f"{figures['n_positive']} of them positive."
    )


def _draw_roc(axis: Any, predictions: pd.DataFrame, figures: dict[str, Any]) -> None:
    from sklearn.metrics import roc_curve  # slow to import, and a calibration does without it

    rows = predictions.dropna(subset="estimate")

    def draw(column: str, name: str, auc: float, **style: Any) -> None:
        false, true, _ = roc_curve(rows["reference"], rows[column])
        axis.plot(false, true, label=f"{name} ({auc:.2f})", **style)

    draw("estimate", "The screen", figures["auc"], color=pages.BLUE, lw=2.2, zorder=3)
    for name, row in figures["baselines"].items():
        draw(f"baseline_{name}", BASELINES[name], row["auc"], color=COLOURS[name], lw=1.2)
    point = 1 - figures["specificity"], figures["sensitivity"]
    axis.plot(*point, "o", color=pages.INK, zorder=4, label="At the threshold")
    axis.plot([0, 1], [0, 1], color="black", lw=1, ls=":", label="Chance (0.50)")
    axis.set(xlabel="1 - specificity", ylabel="Sensitivity")
    axis.legend(loc="lower right", frameon=False)


def _draw_calibration(axis: Any, figures: dict[str, Any]) -> None:
    bins = pd.DataFrame(figures["calibration"])
    axis.plot([0, 1], [0, 1], color="black", lw=1, ls=":")
    axis.vlines(bins["estimate"], *zip(*bins["ci"], strict=True), color=pages.BLUE, lw=1)
    axis.plot(bins["estimate"], bins["observed"], "o-", color=pages.BLUE)
    axis.set(xlabel="Mean probability", ylabel="Share with hypertension, and its 95% interval")
