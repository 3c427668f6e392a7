import os
import signal
import subprocess
import tempfile
import time
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

from causalgrammar.data.io.writer import write_table

from ...populations import loans
from ...reading import read
from ...tools import command, process, table

on_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.zip", "a.tsv", "a.parquet", "a.xlsx"])
def test_each_format_holds_the_same_scores(run, loans_files, loans_model, name):
    run("predict", "loans.cgm", "loans.csv", "-o", name)
    readers = {
        "a.parquet": pd.read_parquet,
        "a.xlsx": partial(pd.read_excel, engine="openpyxl"),
        "a.tsv": pd.read_table,
    }
    pd.testing.assert_frame_equal(readers.get(name, pd.read_csv)(name), loans_model.predict(loans_files), rtol=1e-14)


@pytest.mark.parametrize("source", ["loans.csv", "loans.parquet"])
def test_twins_keep_the_users_names_spellings_and_other_columns(run, loans_files, loans_model, source):
    frame = loans_files.rename(columns={"job": "Job"}).assign(id=range(300))
    frame.to_csv("loans.csv", index=False), frame.to_parquet("loans.parquet")
    twins = table(run("twins", "loans.cgm", source, "--as", "SEX=F,region=west").out)
    pd.testing.assert_frame_equal(twins, loans_model.twins(frame, {"sex": "f", "region": "west"}))
    assert set(twins.Job) == set(frame.Job) and twins[["id", "age"]].equals(frame[["id", "age"]])


def test_formulas_stay_text_and_negative_numbers_stay_numbers(run, loans_files):
    notes = ["=1+1", "+SUM(A1)", "-2+3", "@x", "-5", "-0.25"]
    loans_files[:6].assign(**{"=note": notes}).to_csv("a.csv", index=False)
    scores = table(run("predict", "loans.cgm", "a.csv", "--keep", "=note").out, dtype=str)
    assert scores["'=note"].tolist() == ["'=1+1", "'+SUM(A1)", "'-2+3", "'@x", "-5", "-0.25"]
    run("predict", "loans.cgm", "a.csv", "--keep", "=note", "-o", "a.xlsx")
    cells = openpyxl.load_workbook("a.xlsx").active["A"]
    assert [(c.value, c.data_type) for c in cells] == [
        *((t, "s") for t in ["=note", *notes[:4]]),
        (-5, "n"),
        (-0.25, "n"),
    ]


@pytest.mark.parametrize(
    "arguments",
    [
        ("predict", "loans.cgm", "loans.csv", "-o", "./loans.csv"),
        ("twins", "loans.cgm", "loans.csv", "--as", "sex=f", "-o", "link.csv"),
        ("fit", "loans.cfg", "loans.csv", "-o", "loans.cfg"),
        ("evaluate", "loans.cgm", "loans.csv", "--report", "loans.cgm"),
        ("init", "loans.csv", "--sensitive", "sex", "--outcome", "repaid", "-o", "loans.csv"),
    ],
)
def test_no_command_overwrites_its_input(run, folder, loans_files, arguments):
    os.link("loans.csv", "link.csv")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert "one of this command's inputs" in run(*arguments, status=2).err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.fixture
def earlier(folder, loans_files):
    (folder / "out.csv").write_text("earlier")
    yield folder
    assert (folder / "out.csv").read_text() == "earlier"


def test_a_late_error_writes_nothing(run, earlier, loans_files, monkeypatch):
    monkeypatch.setattr("causalgrammar.data.io.decoding.BLOCK_BYTES", 1_000)
    loans_files.assign(job=[*loans_files.job[:-1], "judge"]).to_csv("a.csv")
    assert run("predict", "loans.cgm", "a.csv", status=1).out == ""
    assert "line 301" in run("predict", "loans.cgm", "a.csv", "-o", "out.csv", status=1).err
    assert not list(earlier.glob(".*"))


@on_posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_leaves_the_earlier_file(earlier, name):
    loans(200_000, 0).to_csv("big.csv")
    child = subprocess.Popen(
        command("predict", "loans.cgm", "big.csv", "-o", "out.csv"),
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while not list(earlier.glob(".out.csv*")) and child.poll() is None:
        time.sleep(0.01)
    child.send_signal(getattr(signal, name))
    assert b"Traceback" not in child.communicate()[1] and child.returncode
    assert name == "SIGKILL" or not list(earlier.glob(".*"))


@on_posix
def test_a_full_disk_leaves_the_earlier_file(earlier):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2_000, 2_000))

    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    for arguments in (["predict", "loans.cgm"], ["fit", "--holdout", "0", "loans.cfg"]):
        result = process(*arguments, "loans.csv", "-o", "out.csv", preexec_fn=limit, env=environment)
        assert result.returncode == 1 and b"error: cannot write out.csv" in result.stderr
    assert not list(earlier.glob(".*"))


@on_posix
def test_a_closed_pipe_ends_quietly(loans_files):
    loans(5_000, 0).to_csv("big.csv")
    arguments = command("predict", "loans.cgm", "big.csv", "--predictor", "ml,eo")
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        assert child.stdout.readline() == b"ml,eo\n"
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)


@pytest.mark.parametrize("rule", ["draw", "top=20%"])
def test_streaming_changes_no_decision(run, loans_files, loans_model, monkeypatch, rule):
    monkeypatch.setattr("causalgrammar.data.io.decoding.BLOCK_BYTES", 1_000)
    streamed = table(run("predict", "loans.cgm", "loans.csv", "--decide", rule, "--seed", "3").out)
    np.testing.assert_array_equal(streamed, loans_model.predict(loans_files, decide=rule, seed=3).astype(float))


def test_too_many_rows_for_a_workbook_are_refused_before_scoring(run, loans_files, monkeypatch):
    loans_files.assign(job="judge").to_csv("a.csv")
    monkeypatch.setattr("causalgrammar.data.io.writer.MOST_ROWS", 300)
    for arguments in (["predict"], ["twins", "--as", "sex=f"]):
        assert "an xlsx sheet holds at most" in run(*arguments, "loans.cgm", "a.csv", "-o", "a.xlsx", status=1).err
    monkeypatch.setattr("causalgrammar.data.io.writer.MOST_ROWS", 301)
    assert "'judge'" in run("predict", "loans.cgm", "a.csv", "-o", "a.xlsx", status=1).err


def test_no_rows_wait_in_the_temporary_folder(folder, monkeypatch):
    (folder / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder / "temporary"))
    seen = []

    def batches():
        for _ in range(3):
            yield pa.record_batch({"name": ["someone"] * 1_000})
            seen.append(os.listdir("temporary"))
        raise KeyboardInterrupt

    for output in ("a.xlsx", None):
        with pytest.raises(KeyboardInterrupt):
            write_table(output, batches())
    assert seen == [[]] * 6 and os.listdir() == ["temporary"]


def test_a_workbook_gives_back_any_text_and_any_float(folder):
    texts = ["\x01a", "_x0001_", "=1", "a\r\nb", " b ", "<&>", "007", "\U0001f600"]
    numbers = np.random.default_rng(0).normal(size=len(texts)) * np.logspace(-30, 30, len(texts))
    write_table("a.xlsx", [pa.record_batch({"k": texts, "x": numbers})])
    assert read("a.xlsx", "k x") == {"k": texts, "x": numbers.tolist()}
    assert pd.read_excel("a.xlsx", engine="calamine").x.tolist() == numbers.tolist()


@on_posix
def test_a_named_descriptor_is_written_to_and_not_replaced(run, folder, loans_files):
    with open("log.txt", "a") as log:
        print("earlier", file=log, flush=True)
        os.symlink(f"/dev/fd/{log.fileno()}", "link")
        run("predict", "loans.cgm", "loans.csv", "--predictor", "ml", "-o", "link")
    assert (folder / "log.txt").read_text().startswith("earlier\nml\n")
    assert run("predict", "loans.cgm", "loans.csv", "--predictor", "ml", "-o", "/dev/stdout").out.startswith("ml\n")


def test_no_output_goes_into_a_folder_of_parts(run, folder, loans_files):
    (folder / "parts").mkdir()
    loans_files.to_parquet("parts/part-0.parquet")
    assert "inside parts" in run("predict", "loans.cgm", "parts", "-o", "parts/scores.parquet", status=2).err
    assert run("predict", "loans.cgm", "parts").out == run("predict", "loans.cgm", "loans.csv").out
