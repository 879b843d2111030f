"""The version is written once, and all that names it agrees."""

import json
import sys

import spo2kit
from spo2kit.export import export
from support import ROOT, SPO2, run


def test_the_build_and_the_command_give_the_packages_version(tmp_path):
    built = run(sys.executable, "-m", "hatchling", "version", cwd=ROOT).stdout.strip()
    assert built == spo2kit.__version__
    assert run(*SPO2, "--version", cwd=tmp_path).stdout == f"spo2kit {built}\n"


def test_the_exported_header_names_the_version(tmp_path):
    export(tmp_path, 100)
    assert f"(spo2kit {spo2kit.__version__})" in (tmp_path / "src" / "spo2_config.h").read_text()


def test_an_older_model_that_is_saved_again_names_this_version(tmp_path):
    older = ROOT / "tests" / "formats" / "2" / "linear"
    spo2kit.load_model(older).save(tmp_path)
    makers = [
        json.loads((each / "model.json").read_text())["made_by"] for each in (older, tmp_path)
    ]
    assert makers == ["spo2kit 0.1.0", f"spo2kit {spo2kit.__version__}"]
