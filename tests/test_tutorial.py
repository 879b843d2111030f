"""The tutorial, run by a real kernel."""

import json
import sys

import nbformat
import pytest

from support import ROOT, run

TUTORIAL = ROOT / "examples" / "tutorial.ipynb"
EXECUTE = ["-c", "from nbclient.cli import main; main()", "--inplace", "--timeout=300"]
BEFORE_PYPLOT = """
import sys, spo2kit
assert "matplotlib.pyplot" not in sys.modules
spo2kit.analyze(spo2kit.simulate(4).recording).plot(panels=["Landmarks"])
"""
AFTER_PYPLOT = """
import matplotlib.pyplot as plt
plt.close(plt.figure())
result.plot(panels=["R"])
"""
FINDINGS = """
import json
print(json.dumps([errors["a_rms"].to_dict(), variability.to_numpy().tolist()]))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tutorial")


@pytest.fixture(scope="module")
def cells(folder):
    """The code cells by their ids, once run, with three of ours around them."""
    notebook = nbformat.read(TUTORIAL, 4)
    ours = {"before-pyplot": BEFORE_PYPLOT, "after-pyplot": AFTER_PYPLOT, "findings": FINDINGS}
    first, *last = (nbformat.v4.new_code_cell(code, id=name) for name, code in ours.items())
    notebook.cells = [first, *notebook.cells, *last]
    work, home = folder / "work", folder / "home"
    work.mkdir(), home.mkdir()
    nbformat.write(notebook, work / TUTORIAL.name)
    env = {"HOME": str(home), "XDG_CACHE_HOME": "", "XDG_CONFIG_HOME": "", "XDG_DATA_HOME": ""}
    run(sys.executable, *EXECUTE, TUTORIAL.name, cwd=work, env=env)
    executed = nbformat.read(work / TUTORIAL.name, 4)
    return {cell.id: cell for cell in executed.cells if cell.cell_type == "code"}


def test_it_is_stored_without_outputs():
    notebook = nbformat.read(TUTORIAL, 4)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert [cell.id for cell in code if cell.outputs or cell.execution_count or cell.metadata] == []
    assert [cell.id for cell in code if "# CHANGE" in cell.source] == ["read", "manifest"]


def test_each_plot_shows_once_with_or_without_pyplot(cells):
    for name, cell in cells.items():
        pictures = [output for output in cell.outputs if "image/png" in output.get("data", {})]
        assert len(pictures) == cell.source.count(".plot("), name


def test_it_gives_no_warning_and_each_table_says_that_it_is_simulated(cells):
    for name, cell in cells.items():
        for output in cell.outputs:
            assert "Warning:" not in output.get("text", ""), name
            if table := output.get("data", {}).get("text/html"):
                assert "simulated" in table, name


def test_what_it_says_of_its_results_holds(cells):
    errors, (ours, theirs, with_holes) = json.loads(cells["findings"].outputs[0].text)
    for name in ("linear", "svr", "rf"):
        assert errors[name] < errors["110 - 25 R"] < errors["constant"]
        assert errors[name] == pytest.approx(errors["formula, fitted"], abs=0.5)
    assert theirs == pytest.approx(ours)
    assert min(with_holes) > 3 * max(ours)


def test_it_writes_only_into_its_own_folder(cells, folder):
    assert {path.name for path in (folder / "work").iterdir()} == {TUTORIAL.name, "tutorial-files"}
