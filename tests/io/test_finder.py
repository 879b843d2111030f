import sys

from spo2kit.io import find_files
from support import run


def test_a_folder_gives_its_recordings_in_natural_order(tmp_path, save):
    wanted = ["a/s2.csv", "a/s10.CSV", "b.hea", "c.dat"]
    others = ["b.dat", "b.atr", ".hidden.csv", ".git/x.csv", "LICENSE.txt", "README.txt"]
    for name in [*wanted, *others, "manifest.csv", "~$open.xlsx", "plot.png"]:
        save("1\n2\n", name)
    save("b 1 25 2\nb.dat 16\n", "b.hea")
    save("c.dat\n", "files.txt")
    (tmp_path / "a" / "loop").symlink_to(tmp_path)
    assert find_files([tmp_path]) == [tmp_path / name for name in wanted]


def test_a_list_is_relative_to_itself_and_keeps_missing_entries(tmp_path, save):
    present = save("1\n2\n", "study/logs/é.csv")
    listing = save(["# day 1", '"logs\\é.csv"', "", "gone.csv", "logs"], "study/l.txt", "utf-16")
    assert find_files([listing]) == [present, tmp_path / "study" / "gone.csv"]


def test_a_text_recording_is_not_a_list(save):
    path = save(["ppg", "1.5", "2.5"], "log.txt")
    assert find_files([path]) == [path]


def test_a_row_that_the_locale_cannot_spell_is_no_file_name(tmp_path, save):
    save(["Température,ppg", "20,1.5", "20,2.5"], "log.csv")
    script = "from spo2kit.io import find_files; print(*find_files(['log.csv']))"
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert run(sys.executable, "-c", script, cwd=tmp_path, env=ascii_only).stdout == "log.csv\n"


def test_each_record_comes_once_and_missing_paths_pass_through(tmp_path, save):
    header, signal = save("b 1 25 2\nb.dat 16\n", "b.hea"), save("1234", "b.dat")
    assert find_files([signal, header, tmp_path / "no"]) == [header, tmp_path / "no"]
