import json

import numpy as np
import pytest

import epilexis
from epilexis.data.edits import mixing
from tests.data.samples import ASFR, FERTILE, TFR, Life, asymmetric, columns, text

WOMEN, MEN, C = Life(), Life(level=1.5), asymmetric(12)
AGES = np.arange(1.5, 30)
FILES = {
    "life.csv": text("age,male mx,female mx", *columns(WOMEN.starts, MEN.mx, WOMEN.mx)),
    "shares.csv": text("age,percent", *columns(FERTILE, 100 * np.array(ASFR) / sum(ASFR))),
    "totals.csv": text("country,2019,2020", f"Peru,3.5,{TFR}", "Chad,6.1,6.2"),
    "matrix.csv": text(*C),
    "curve.csv": "age,value\n0,1\n10,2\n",
    "titres.csv": text("kor,szint", *((1 + n % 20, 5 * (n % 20) + n % 7 * 9) for n in range(140))),
    "sera.csv": text("age,pos,n", *columns(AGES, np.round(1e5 * -np.expm1(-0.1 * AGES)), 100000)),
}


@pytest.fixture
def run(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in FILES.items():
        (tmp_path / name).write_text(content)

    def checked(line, status=0):
        code, output, errors = command(*line.split())
        assert code == status, errors
        assert not (output if status else errors)
        return errors if status else json.loads(output) if "--json" in line else output

    return checked


def test_import_gives_the_figure_to_check_by(run):
    life = run("import life.csv --as mortality --select female --json")
    assert life["life_expectancy"] == pytest.approx(WOMEN.e0, abs=0.02)
    assert life["selected"] == {"sex": "female"}
    for total in TFR, "totals.csv --select Peru --select 2020":
        found = run(f"import shares.csv --as fertility --total {total} --json")
        assert found["total_fertility"] == pytest.approx(TFR)
    assert run("import matrix.csv --as contacts --json")["row_sums"] == pytest.approx(C.sum(1))
    turned = run("import matrix.csv --as contacts --transpose --json")
    assert turned["row_sums"] == pytest.approx(C.sum(0))
    assert f"Life expectancy: {life['life_expectancy']:.2f} years" in run(
        "import life.csv --as mortality --select female"
    )


def test_imports_build_a_scenario_step_by_step(run):
    run("import life.csv --as mortality --select male --scenario preset:measles --save a.json")
    run("import curve.csv --as susceptibility --scenario a.json --save a.json")
    before = epilexis.analyse(epilexis.load("a.json")).thresholds["R0"]
    run("import matrix.csv --as contacts --reciprocal --scenario a.json --save a.json")
    scenario = epilexis.load("a.json")
    parameters = scenario.to_dict()["parameters"]
    assert parameters["mortality"]["values"] == pytest.approx(MEN.mx, rel=1e-6)
    assert parameters["susceptibility"]["values"] == [1, 2]
    assert mixing.imbalance(scenario) < 1e-6
    assert epilexis.analyse(scenario).thresholds["R0"] == pytest.approx(before)


def test_named_columns_and_a_cut_off(run):
    life = run("import life.csv --as mortality --column mx=3 --json")
    assert life["life_expectancy"] == pytest.approx(WOMEN.e0, abs=0.02)
    found = run("fit titres.csv --column age=kor --column titre=szint --cutoff 60 --json")
    assert found["positive"] == sum(5 * (n % 20) + n % 7 * 9 >= 60 for n in range(140))
    same = epilexis.fit("titres.csv", columns={"age": 1, "titre": "szint"}, cutoff=60)
    assert same.constant_force == found["constant_force"]


def test_a_failed_import_leaves_the_file_as_it_was(run):
    epilexis.preset("measles").save("a.json")
    run("import matrix.csv --as mortality --scenario a.json --save a.json", 2)
    assert epilexis.load("a.json") == epilexis.preset("measles")


def test_countries(run):
    assert len(run("countries --json")["countries"]) == 187
    kenya = run("countries Kenya --year 2010 --scenario preset:hiv_like --save k.json --json")
    saved = epilexis.load("k.json").to_dict()["parameters"]
    assert {name: saved[name] for name in ("mortality", "fertility")} == kenya["parameters"]
    assert "CC BY 3.0 IGO" in run("countries Kenya")


def test_fit_from_a_country_and_a_survey(run):
    found = run("fit sera.csv --country Chad --save fit.json --json")
    assert found["constant_force"] == pytest.approx(0.1, rel=1e-4)
    assert found["deviance"] < 0.01
    scenario = epilexis.load("fit.json")
    assert epilexis.analyse(scenario).thresholds["R0"] == pytest.approx(found["model"]["R0"])
    assert (
        scenario.to_dict()["parameters"]["mortality"]
        == epilexis.country("Chad").parameters["mortality"]
    )
    assert any("real population grows" in note for note in found["notes"])
    printed = run("fit example --bands 0,10")
    assert all(words in printed for words in ("synthetic", "95% interval", "Assumed:"))


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("import life.csv --as mortality", "sex: male, female"),
        ("import life.csv --as mortality --select 1999", "nothing in the file matches '1999'"),
        ("import life.csv --as mortalty", "mortality"),
        ("import absent.csv --as mortality", "cannot read absent.csv"),
        ("import . --as mortality", "cannot read ."),
        ("import shares.csv --as fertility", "--total"),
        ("import shares.csv --as fertility --total 40", "children per woman"),
        ("import shares.csv --as fertility --total 2 --scenario preset:measles", "no fertility"),
        ("import matrix.csv --as contacts --ages 0,5", "must be 12 lower edges"),
        ("import matrix.csv --as contacts --ages 0,1,2,3,4,5,6,7,8,9,10,nan", "ages"),
        ("import matrix.csv --as contacts --reciprocal", "needs a population"),
        ("import curve.csv --as recovery --transpose", "only to contacts"),
        ("countries Niger --scenario preset:tuberculosis_like", "no disease-free state"),
        ("countries Peru --save absent/peru.json", "cannot write"),
        ("fit titres.csv", "--column ROLE=HEADING"),
        ("fit titres.csv --column kor", "must be ROLE=HEADING"),
        ("fit titres.csv --column age=kor --column titre=szint", "--cutoff"),
        ("fit life.csv", "a survey needs"),
        ("fit sera.csv --bands young", "--bands"),
        ("fit sera.csv --bands 0,nan", "bands"),
        ("fit sera.csv --year 2010", "need --country"),
    ],
)
def test_bad_input_gets_one_message(run, line, reason):
    assert reason in run(f"{line} --json", 2)
