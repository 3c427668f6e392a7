import os
import subprocess
import sys

import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

import causalgrammar as cg
from causalgrammar.api import fit_workflow

from ..benchmarks.evaluation import MANY_GROUPS, many_groups
from ..populations import LOANS, chain, chain_spec, loans
from ..tools import command, process


def test_fit_measures_out_of_sample_and_then_uses_every_row(run, loans_files):
    figures = run("fit", "loans.cfg", "loans.csv", "-o", "a.cgm", "--json").json
    assert (figures["rows"], figures["training_rows"]) == (75, 300)
    assert list(figures["predictors"]) == ["ml", "ftu", "eo", "fl", "aa", "pcf"]
    assert cg.load_model("a.cgm").predict(loans_files).equals(cg.fit(LOANS, loans_files).predict(loans_files))
    assert run("fit", "loans.cfg", "loans.csv", "--holdout", "0").out == ""


def test_python_gets_the_commands_holdout_figures(run, loans_files):
    figures = run("fit", "loans.cfg", "loans.csv", "--json").json
    model = cg.fit(LOANS, loans_files, holdout=0.25)
    assert model.evaluation.to_dict()["predictors"] == figures["predictors"]
    assert run("fit", "loans.cfg", "loans.csv").out == repr(model.evaluation) + "\n"
    assert cg.fit(LOANS, loans_files).evaluation is None
    for wrong in (1, -0.1, "0.2", float("nan")):
        with pytest.raises(cg.UsageError, match="holdout is a share"):
            cg.fit(LOANS, loans_files, holdout=wrong)


def test_many_levels_print_a_screenful(run, folder):
    many_groups(3_000, 0, 12, 6).to_csv("a.csv")
    (folder / "a.cfg").write_text(MANY_GROUPS)
    out = run("fit", "a.cfg", "a.csv", "--decide", "top=30%").out
    assert len(out.splitlines()) < 75 and "13 more comparisons" in out and "ftu" not in out


@pytest.mark.parametrize("fault", ["column", "value", "rule"])
def test_a_bad_test_file_or_rule_fails_before_any_fitting(run, loans_files, monkeypatch, fault):
    monkeypatch.setattr(fit_workflow, "train", lambda *_: pytest.fail("fitting began"))
    faulty = {"column": loans_files.drop(columns="income"), "value": loans_files.replace({"trade": "trde"})}
    faulty.get(fault, loans_files).to_csv("test.csv")
    rule = "top" if fault == "rule" else "top=5"
    result = run("fit", "loans.cfg", "loans.csv", "--test", "test.csv", "--decide", rule, status=None)
    assert result.status and {"column": "income", "value": "trde", "rule": "no decision rule"}[fault] in result.err


def test_each_wheres_count_is_in_the_text_the_json_and_the_report(run, folder, loans_files):
    (folder / "a.cfg").write_text(LOANS + "where age < 50")
    count = int((loans_files.age >= 50).sum())
    sentence = f"`where age < 50` left out {count} rows"
    assert sentence in run("fit", "a.cfg", "loans.csv", "--holdout", "0").out
    assert run("fit", "a.cfg", "loans.csv").said.count(sentence) == 1
    figures = run("evaluate", "a.cgm", "loans.csv", "--json", "--report", "a.html").json
    assert figures["left_out"] == [{"reason": "where age < 50", "rows": count}]
    assert f"left out {count} rows" in (folder / "a.html").read_text(encoding="utf-8")


def test_a_fitted_estimators_holdout_is_not_called_out_of_sample():
    frame = chain(400, 0, 1, 2)
    fitted = LogisticRegression().fit(frame.drop(columns="y"), frame.y)
    seen, unseen = (cg.fit(chain_spec(1, 2), frame, own, holdout=0.25) for own in (fitted, LogisticRegression()))
    assert (
        "may have seen the held-out rows" in seen.notices[0] and "held-out" not in seen.evaluation.to_dict()["sample"]
    )
    assert unseen.evaluation.to_dict()["sample"] == "held-out rows, by a model fitted on the other 300"


def test_a_model_that_memorises_gets_no_credit(run, folder):
    frame = chain(600, 0, 1, 2)
    frame.assign(y=frame.y.sample(frac=1, random_state=0).to_numpy()).to_csv("a.csv")
    (folder / "a.cfg").write_text(chain_spec(1, 2) + "y ~ boosted(trees = 300, leaves = 64, min_leaf = 1)")
    assert run("fit", "a.cfg", "a.csv", "--json").json["predictors"]["ml"]["auc"] < 0.65
    assert run("evaluate", "a.cgm", "a.csv", "--json").json["predictors"]["ml"]["auc"] > 0.99


def test_check_says_what_is_corrected_and_kept(run, folder):
    (folder / "a.cfg").write_text(LOANS + "correct grade\ncorrect income for sex")
    said = run("check", "a.cfg").said
    for words in (
        "for region, sex: grade.",
        "for sex: income.",
        "affects them: job, loans.",
        "income ~ quantile, on age",
    ):
        assert words in said


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["fit", "loans.cfg"],
        ["fit", "loans.cfg", "loans.csv", "--holdout", "2"],
        ["predict", "loans.cgm", "loans.csv", "--predictor", "fair"],
        ["predict", "loans.cgm", "loans.csv", "--decide", "threshold=50"],
        ["predict", "loans.cgm", "loans.csv", "-o", "a.json"],
        ["twins", "loans.cgm", "loans.csv", "--as", "job=care"],
        ["twins", "loans.cgm", "loans.csv", "--as", "sex=x"],
        ["graph", "loans.cfg", "-o", "a.jpg"],
        ["example", "adlt"],
    ],
    ids=" ".join,
)
def test_a_wrong_call_exits_with_2(run, loans_files, arguments):
    result = run(*arguments, status=2)
    assert result.out == "" and "error: " in result.err


def test_text_fits_80_columns_and_control_codes_stay_text(run, folder):
    long = "\x1b[2J" + "很长的名字" * 12
    loans(300, 0).replace({"west": long}).to_csv("a.csv")
    (folder / "a.cfg").write_text(LOANS)
    out = run("fit", "a.cfg", "a.csv", "--decide", "top=20%").out + run("explain", "a.cgm", "a.csv", "--row", "1").out
    assert "\x1b" not in out and "\\x1b[2J" in out and "zero by construction" in " ".join(out.split())
    assert max(len(line.encode("gbk")) for line in out.splitlines() if "±" not in line) <= 80
    assert max(map(len, out.splitlines())) <= 80


def _imported(*arguments):
    result = subprocess.run(
        [sys.executable, "-X", "importtime", *command(*arguments)[1:]], capture_output=True, check=True
    )
    return {line.split("|")[-1].strip().split(".")[0] for line in result.stderr.decode().splitlines()}


def test_commands_import_only_what_they_need(folder):
    chain(200, 0).to_csv("a.csv")
    cg.fit(chain_spec(), chain(200, 0)).save("a.cgm")
    assert not _imported("--help") & {"numpy", "pandas", "lark"}
    loaded = _imported("predict", "a.cgm", "a.csv")
    assert "numpy" in loaded and not loaded & {"dowhy", "sklearn", "lightgbm", "scipy", "matplotlib"}


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_progress_shows_on_a_terminal_and_not_in_a_pipe(loans_files):
    import pty

    reader, terminal = pty.openpty()
    with subprocess.Popen(
        command("predict", "loans.cgm", "-", "-o", "a.csv"), stdin=subprocess.PIPE, stderr=terminal
    ) as child:
        os.close(terminal)
        # The command is waiting for its input, so it cannot end before it shows progress.
        assert b" s] " in os.read(reader, 1_000)
        child.communicate(loans_files.to_csv().encode())
    os.close(reader)
    assert process("fit", "loans.cfg", "loans.csv", "--holdout", "0").stderr.count(b"\r") == 0


def test_pythons_fit_has_the_findings_of_the_command(run, loans_files, caplog):
    frame = loans_files.assign(income=loans_files.income.mask(loans_files.index % 20 == 0, 999_999))
    frame.to_csv("coded.csv", index=False)
    printed = run("fit", "loans.cfg", "coded.csv", "--holdout", 0, "--json").json["findings"]
    model = cg.fit("loans.cfg", frame)
    assert [(each.code, each.message) for each in model.findings] == [(f["code"], f["message"]) for f in printed]
    assert "warning:" in repr(model) and model.findings[0].message in caplog.text
    assert cg.fit("loans.cfg", frame, check=False).findings == ()


def test_a_fits_report_opens_with_the_audit_of_every_row(run, folder):
    """Race is unknown mostly for rejected women, so the rows that a fit can use show a gap by sex that is not there."""
    frame = pd.DataFrame({"sex": ["f", "f", "m", "m"] * 200, "hired": [0, 1] * 400, "race": ["a"] * 400 + ["b"] * 400})
    frame.loc[(frame.sex == "f") & (frame.hired == 0) & (frame.index % 16 > 0), "race"] = None
    frame.to_csv("a.csv", index=False)
    (folder / "a.cfg").write_text(
        "node {sex, race, hired}: binary\nsensitive {sex, race}\noutcome hired\n{sex, race} -> hired"
    )
    run("fit", "a.cfg", "a.csv", "--report", "fit.html"), run("audit", "a.cfg", "a.csv", "--report", "audit.html")
    fitted, audited = (
        (folder / name).read_text().partition("<tbody>")[2].partition("</tbody>")[0]
        for name in ("fit.html", "audit.html")
    )
    assert fitted == audited and "50" in fitted
