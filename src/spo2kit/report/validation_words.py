"""The codes among a validation's figures, in words."""

from dataclasses import dataclass
from typing import Any

from spo2kit.learning import metrics
from spo2kit.learning.alignment import Origin
from spo2kit.learning.options import AT_END
from spo2kit.learning.regulator import Status
from spo2kit.report.pages import number

ORIGINS = {
    Origin.GIVEN: "The reference is taken to be {}, as was given.",
    Origin.MANIFEST: "Each reference takes its delay from the manifest; the median one is {}.",
    Origin.FOUND: "The reference is {}, as found from the training subjects alone.",
    Origin.MODEL: "The reference is taken to be {}, as in the model's training.",
    Origin.UNCLEAR: "The training subjects show no clear delay of the reference, so none is taken.",
    Origin.NO_SERIES: "Each record has a single reading, which has no delay.",
}
PERSONAL = {
    "constant": metrics.BASELINES["mean"],
    "uncalibrated": "The model, not adapted",
    "rest_only": "Adapted to the resting stretch",
    "rest_and_reading": "Adapted to it and to one reference reading",
}
CHECKS = {
    "people_2013": "2013: people",
    "pairs_2013": "2013: pairs",
    "dark_2013": "2013: people with dark skin (2, and 15%)",
    "a_rms": "2025: A_RMS, by its upper 95% bound",
    "bias_difference_70-85": "2025: largest difference in bias between skin groups, at 70-85%",
    "bias_difference_85-100": "2025: the same, above 85%",
    "light_people": "2025: people of Monk tones 1-4 (a quarter)",
    "medium_people": "2025: people of Monk tones 5-7 (a quarter)",
    "dark_people": "2025: people of Monk tones 8-10 (a quarter)",
    "people": "2025: people",
    "pairs": "2025: pairs",
}


@dataclass(frozen=True)
class CheckRow:
    """One of the regulator's checks, as the cells of a table."""

    name: str
    asked: str
    found: str
    interval: str
    standing: str
    is_failed: bool


def label_of(figures: dict[str, Any]) -> str:
    """Name a run, with the marks that must go wherever its figures go."""
    estimator = figures.get("estimator")
    name = f"{figures['model']} ({estimator.partition('(')[0]})" if estimator else figures["model"]
    label = f"{name} on {figures['data']} data, {figures['split']}"
    return f"{label} (leaks subjects)" if figures["leaks"] else label


def baselines(figures: dict[str, Any]) -> dict[str, str]:
    """Name the baselines of a run."""
    if "baselines" in figures.get("unchecked", ()):
        return metrics.BASELINES | {"mean": "Constant (mean of these references)"}
    return metrics.BASELINES


def delay(figures: dict[str, Any]) -> str:
    """Say how windows and references were brought into step."""
    seconds, about = figures["reference_delay_s"], figures["alignment"]
    late = f"{abs(seconds):g} s {'late' if seconds > 0 else 'early'}" if seconds else "in step"
    sentences = [ORIGINS[about["origin"]].format(late)]
    if "reference_delay" in figures.get("unchecked", ()):
        sentences = ["The model does not say how late its reference was, so no delay is taken."]
    low_s, high_s = about["range_s"]
    if (low_s or 0) < (high_s or 0):
        sentences.append(f"The test records have delays of {low_s:g} to {high_s:g} s.")
    label = "reading at its end" if about["reference_at"] == AT_END else "mean reading over it"
    return " ".join([*sentences, f"A window's label is the {label}."])


def checks(figures: dict[str, Any]) -> list[CheckRow]:
    """Return the rows of the regulator's table."""
    rows = []
    for key, check in figures["regulator"]["checks"].items():
        is_count = check["ci"] is None
        bounds = [number(bound) for bound in check["ci"] or (None, None)]
        rows.append(
            CheckRow(
                CHECKS[key],
                f"{check['limit']:,g} or more" if is_count else f"under {check['limit']:g}",
                f"{check['value']:,}" if is_count else number(check["value"]),
                "-" if "-" in bounds else " to ".join(bounds),
                check["status"].replace("_", " "),
                check["status"] == Status.NOT_MET,
            )
        )
    return rows
