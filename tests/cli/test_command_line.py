import csv
import json
import subprocess
import sys

import pytest

import epilexis
from epilexis.cli.common import write_files
from epilexis.export.table import Table

SIS = epilexis.preset("vertical_endemic")
SI = epilexis.preset("si_unregulated")


def test_run_prints_a_table_and_writes_tidy_files(command, tmp_path):
    status, out, _ = command("run", "preset:vertical_endemic", "--times", "50,0", "--out", tmp_path)
    course = epilexis.simulate(SIS, [50, 0])
    assert status == 0 and f"{course.totals['I'][0]:,.6g}" in out and "Endemic state" in out
    assert epilexis.load(tmp_path / "scenario.json") == SIS
    with (tmp_path / "totals.csv").open() as file:
        row = next(row for row in csv.DictReader(file) if row["quantity"] == "I")
    assert (row["time_years"], row["unit"]) == ("50", "people")
    assert float(row["value"]) == pytest.approx(course.totals["I"][0], rel=1e-11)
    with (tmp_path / "by_age.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["quantity"] == "incidence"]
    assert float(rows[125]["value"]) == pytest.approx(course.incidence[25, 1], rel=1e-11)


def test_a_model_is_named_in_a_word_and_the_papers_presets_come_first(command):
    listed = json.loads(command("presets", "--json")[1])["presets"]
    models = list(dict.fromkeys(each["model"] for each in listed))
    assert listed[0]["name"] == "measles"
    assert models == ["seir", "si", "sil", "sis", "sis_infection_age", "written"]
    assert command("run", "preset:sir")[1].startswith("SIR: one epidemic (written)\n")


def test_calendar_years_are_printed_to_the_day(command):
    out = command("run", "preset:boarding_school", "--times", "1978.06,1978.0627")[1]
    assert " 1978.06 " in out and " 1978.0627 " in out


def test_a_printed_preset_runs(command, tmp_path):
    (tmp_path / "mine.json").write_text(command("presets", "hiv_like")[1], encoding="utf-8")
    status, out, err = command("run", tmp_path / "mine.json", "--json")
    assert (status, err) == (0, "") and len(json.loads(out)["series"]["I"]) == 11


@pytest.mark.parametrize(
    ("scenario", "options", "message"),
    [
        (SIS.with_parameters(fertility=0), [], "parameters.fertility: must be above zero"),
        (SIS.with_parameters(mortality=5), [], "at some age that people reach"),
        (
            SIS.with_parameters(recovery=5).replace(initial={"from": "endemic", "infected": 0}),
            [],
            "initial.from: is 'endemic', but",
        ),
        (
            SI.with_parameters(fertility=3, infectiousness=0),
            [],
            "horizon: the population overflows",
        ),
        (SIS, ["--times", "0,500"], "times: must be from 0 to the horizon"),
        (SIS, ["--times", "0,nan"], "times: must be from 0"),
        (SIS, ["--times", "soon"], "--times: must be numbers"),
        (None, [], "cannot read"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(command, tmp_path, scenario, options, message):
    if scenario:
        scenario.save(tmp_path / "scenario.json")
    status, out, err = command("run", tmp_path / "scenario.json", "--json", *options)
    assert (status, out, err.count("\n")) == (2, "", 1) and message in err


def test_help_needs_no_solver_and_the_api_no_dash():
    script = """
import sys, epilexis.cli
assert "numpy" not in sys.modules
import epilexis
[getattr(epilexis, name) for name in epilexis.__all__]
assert not {"dash", "flask", "plotly"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_excel_and_programs_read_the_same_text(command, tmp_path):
    command("run", "preset:vertical_endemic", "--times", "0", "--out", tmp_path)
    assert all(path.read_bytes().isascii() for path in tmp_path.glob("*.csv"))
    assert "Infection pressure lambda" in (tmp_path / "functions.csv").read_text()
    notation = Table(["note"], [["Q ≥ 1"], ["R₀ ≤ 10⁻³"], ["Λ ≠ ∞"], ["− β"]]).to_csv()
    assert notation.splitlines()[1:] == ["Q >= 1", "R0 <= 10^-3", "Lambda != infinity", "'- beta"]


def test_a_user_s_own_words_are_kept_and_marked_for_excel(tmp_path):
    words = ["β", "Ευπαθή άτομα", "Größe ≥ 1"]
    write_files(tmp_path, {"a.csv": Table(words, []).to_csv(), "a.json": '"β"'})
    assert (tmp_path / "a.csv").read_text("utf-8") == f"\ufeff{','.join(words)}\n"
    assert (tmp_path / "a.json").read_text("utf-8") == '"β"'


def test_text_in_a_csv_stays_text():
    table = Table(["name"], [["=1+1"], ["\t@x"], [-1.5], ["plain"], [float("nan")]])
    assert table.to_csv().splitlines() == ["name", "'=1+1", "'\t@x", "-1.5", "plain", '""']


def test_out_gives_the_infected_by_age_and_infection_age(command, tmp_path):
    arguments = "run", "preset:infection_age_endemic", "--times=5", "--json", "--out", tmp_path
    (infected,) = json.loads(command(*arguments)[1])["series"]["I"]
    _, *rows = csv.reader((tmp_path / "infection_age.csv").read_text().splitlines())
    cells = [[float(each) for each in row[1:6]] for row in rows]
    people = sum((b - a) * (d - c) * density for a, b, c, d, density in cells)
    assert people == pytest.approx(infected, rel=5e-3)
