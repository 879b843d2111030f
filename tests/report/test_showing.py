"""Results, recordings and models show themselves."""

import gc
import pickle
import sys
import weakref
from dataclasses import replace
from html.parser import HTMLParser

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import spo2kit
from screening.people import QUICK, cohort, write_manifest
from spo2kit import InputError, Model, Recording, analyze, analyze_night
from support import SPO2, run, save_log, steady

HOSTILE = '<img src=x onerror="alert(1)"> & $\\nothing$'
PEOPLE = [spo2kit.simulate(40, 50, seed=seed).recording for seed in range(6)]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    levels = [75, 85, 95]
    clips = [replace(steady(12, spo2=level), subject="a", name=str(level)) for level in levels]
    manifest = write_manifest(tmp_path_factory.mktemp("clips"), clips, spo2=levels, simulated="yes")
    marked = [replace(person, warnings=PEOPLE[0].warnings) for person in cohort()]
    return {
        "analysis": analyze(steady(20)),
        "night": analyze_night(steady(90, 50)),
        "training": spo2kit.train(PEOPLE[:4], params={"features": "ratio"}),
        "evaluation": spo2kit.evaluate(PEOPLE[4:], Model()),
        "calibration": spo2kit.calibrate(manifest),
        "screen": spo2kit.train(marked, **QUICK),
    }


class Parsed(HTMLParser):
    """The tags and the text of a piece of HTML."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += f"{data} "


def words_in(figure):
    assert isinstance(figure, Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def views_of(result):
    return [repr(result), Parsed(result._repr_html_()).text, words_in(result.plot())]


@pytest.mark.parametrize(
    ("kind", "marks"),
    [
        ("analysis", ["simulated signal", "uncalibrated"]),
        ("night", ["simulated signal", "uncalibrated"]),
        ("training", ["simulated data", "simulated model"]),
        ("evaluation", ["simulated data", "uncalibrated"]),
        ("calibration", ["simulated data", "simulated model"]),
        ("screen", ["simulated data", "simulated screen"]),
    ],
)
def test_every_view_of_a_result_carries_its_marks(results, kind, marks):
    result = pickle.loads(pickle.dumps(results[kind]))
    assert len(repr(result)) < 300
    for view in views_of(result):
        assert [mark for mark in marks if mark not in view] == []


def test_real_light_and_a_real_calibration_carry_no_mark(linear_model):
    recording, model = Recording(steady(20).channels, 100), replace(linear_model, simulated=False)
    for view in [repr(recording), repr(model), *views_of(analyze(recording, model))]:
        assert "simulated" not in view
        assert "uncalibrated" not in view


@pytest.mark.parametrize("kind", ["training", "evaluation", "calibration"])
def test_an_error_stands_beside_its_baselines_and_the_share_answered(results, kind):
    metrics = results[kind].metrics
    errors = [metrics, metrics["baselines"]["mean"], metrics["baselines"]["classic"]]
    for view in views_of(results[kind]):
        assert all(f"{row['a_rms']:.2f}" in view for row in errors)
        assert f"{metrics['answered_share']:.1%}" in view


def test_users_text_stays_text(results, linear_model):
    about = {"subject": HOSTILE, "facts": {HOSTILE: HOSTILE}, "warnings": (HOSTILE,)}
    recording = replace(steady(12), name=HOSTILE, **about)
    model = replace(linear_model, name=HOSTILE, notes=(HOSTILE,))
    screen = replace(results["screen"].model, name=HOSTILE, notes=(HOSTILE,))
    drawn = [analyze(recording), analyze_night(recording), spo2kit.evaluate(PEOPLE[4:], model)]
    for shown in [recording, model, screen, *drawn]:
        page = Parsed(shown._repr_html_())
        assert "img" not in page.tags
        assert page.text.count(HOSTILE) >= 2
    for result in drawn:
        assert "onerror" in words_in(result.plot())


def test_a_name_cannot_steer_the_terminal_or_break_the_encoding():
    recording = replace(steady(3), name="a\x1b[2J\n\udcff")
    for view in [repr(recording), *views_of(analyze(recording))]:
        assert rb"a\x1b[2J\n\udcff" in view.encode()


@pytest.mark.parametrize("n_samples", [0, 50, 500])
def test_a_blank_analysis_shows_its_reason(n_samples):
    result = analyze(Recording({"red": np.ones(n_samples), "ir": np.ones(n_samples)}, 100))
    assert all(result.summary["reason"] in view for view in views_of(result))


def test_a_blank_night_shows_its_reason():
    night = analyze_night(np.zeros(100), fs=1)
    assert all(night.summary["reason"] in view for view in views_of(night))


def test_a_stretch_of_a_long_recording_shows_its_landmarks():
    def peaks_s(figure):
        lines = figure.axes[0].get_lines()
        return [at for line in lines if line.get_label() == "peak" for at in line.get_xdata()]

    result = analyze(steady(200, 50))
    assert peaks_s(result.plot(panels=["Landmarks"])) == []
    close = result.plot(100, 110, "Landmarks")
    assert [axis.get_xlim() for axis in close.axes] == [(100, 110)]
    assert peaks_s(close) == list(result.beats.query("100 <= peak_s < 110")["peak_s"])


def test_the_median_beat_can_be_drawn_alone(results):
    figure = results["analysis"].plot(panels=["Median beat"])
    assert {axis.get_xlabel() for axis in figure.axes} == {"Time from the foot (s)"}


def test_a_clips_one_value_is_drawn_across_it_on_a_scale_that_shows_90():
    result = analyze(steady(4))
    axis = result.plot().axes[0]
    (line,) = axis.get_lines()
    assert list(line.get_xdata()) == [0, 4]
    assert axis.get_ylim()[0] <= 90 < line.get_ydata()[0] < axis.get_ylim()[1] < 101


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"start_s": 30}, "start_s must be from 0 to 20"),
        ({"start_s": 5, "stop_s": 5}, "nothing to draw"),
        ({"stop_s": np.nan}, "nothing to draw"),
        ({"panels": ["ECG"]}, "no panel 'ECG'.*Landmarks"),
    ],
)
def test_what_cannot_be_drawn_is_refused(results, arguments, message):
    with pytest.raises(InputError, match=message):
        results["analysis"].plot(**arguments)


def test_a_figure_is_freed_and_changes_no_setting(results):
    before = matplotlib.rcParams.copy()
    figure = weakref.ref(results["night"].plot())
    gc.collect()
    assert figure() is None
    assert dict.__eq__(matplotlib.rcParams, before)  # its own comparison would choose a backend


SCRIPT = """
import sys, spo2kit
recording = spo2kit.simulate(12).recording
result = spo2kit.analyze(recording)
for shown in (result, spo2kit.analyze_night(recording), spo2kit.Model()):
    repr(shown), shown._repr_html_()
spo2kit.calibrate
assert not {"jinja2", "matplotlib", "plotly", "sklearn"} & set(sys.modules)
figure = result.plot()
figure.savefig("figure.svg")
assert "matplotlib.pyplot" not in sys.modules
import matplotlib.pyplot as plt
assert plt.figure(figure) is plt.gcf() is figure
"""


def test_a_script_pays_for_drawing_only_when_it_draws_and_can_hand_it_to_pyplot(tmp_path):
    run(sys.executable, "-W", "error", "-c", SCRIPT, cwd=tmp_path, env={"MPLBACKEND": "agg"})
    assert "simulated signal" in (tmp_path / "figure.svg").read_text()


@pytest.mark.parametrize(("command", "call"), [("analyze", analyze), ("night", analyze_night)])
def test_the_saved_page_is_the_commands(tmp_path, command, call):
    log = save_log(steady(15), tmp_path / "log.csv")
    run(*SPO2, command, log, "--report", "command.html", cwd=tmp_path)
    call(spo2kit.read(log)).save_report(str(tmp_path / "new" / "python.html"))
    pages = [tmp_path / "command.html", tmp_path / "new" / "python.html"]
    assert len({page.read_bytes() for page in pages}) == 1


@pytest.mark.parametrize("kind", ["calibration", "screen"])
def test_a_runs_page_alone_is_the_one_in_its_folder(results, tmp_path, kind):
    results[kind].save_report(tmp_path / "alone.html")
    assert [path.name for path in tmp_path.iterdir()] == ["alone.html"]
    results[kind].save(tmp_path / "run")
    assert (tmp_path / "alone.html").read_bytes() == (tmp_path / "run/report.html").read_bytes()


def test_a_page_that_cannot_be_written_leaves_nothing(results, tmp_path):
    (tmp_path / "folder").mkdir()
    with pytest.raises(InputError, match="Cannot write"):
        results["analysis"].save_report(tmp_path / "folder")
    assert [path.name for path in tmp_path.rglob("*")] == ["folder"]
