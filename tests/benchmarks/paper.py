"""The paper's studies, through the public API: python -m tests.benchmarks.paper [FOLDER for the figure]"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import causalgrammar as cg

from ..populations import DATASETS, SPECS, admissions, adult_split
from .tables import print_table

_REPEATS = 20
_LOOKS = {
    "ml": ("black", "o", "-"),
    "ftu": ("#56B4E9", "v", "--"),
    "eo": ("#0072B2", "s", ":"),
    "fl": ("#CC79A7", "^", "--"),
    "aa": ("#D55E00", "D", ":"),
}
_COLUMNS = ("eo", "aa", "kl", "prediction")
# Wang, Sridhar and Blei (2019): for each predictor above, the columns above, times 100.
_PUBLISHED = {
    "Adult": "2.5 16.2 15.0 78.6 / 0 14.8 12.2 77.3 / 0 14.1 12.6 77.4 / -14.8 0 5.3 75.1 / -9.1 0 1.5 77.1",
    "COMPAS": "-68.1 -104.9 17.1 28.0 / 0 -52.9 0.5 25.6 / 0 -36.8 0.5 25.6 / -41.2 0 0.2 22.7 / -41.2 0 0.2 22.7",
    "German": "-5.4 -3.9 18.6 64.7 / 0 -2.0 15.6 63.4 / 0 1.5 13.2 64.5 / -1.4 0 8.3 63.5 / -1.3 0 7.8 64.3",
}
_PUBLISHED_APPLICANTS = {"A": (0.67, 0.77, 0.78), "B": (0.84, 0.77, 0.76), "C": (0.57, 0.69, 0.70)}


def study(spec, splits, attribute):
    """The figures of each predictor in each split, times 100."""
    rows = []
    for number, (train, test) in enumerate(splits):
        for name, figures in cg.fit(spec, train).evaluate(test).to_dict()["predictors"].items():
            entry = figures | next(entry for entry in figures["fairness"] if entry["attribute"] == attribute)
            rows.append({"predictor": name, "split": number} | {k: 100 * entry[k] for k in (*_COLUMNS, "gap")})
    return pd.DataFrame(rows).set_index(["predictor", "split"]).sort_index()


def _random_splits(frame):
    for seed in range(_REPEATS):
        train = frame.sample(frac=0.75, random_state=seed)
        yield train, frame.drop(train.index)


def _applicants():
    model = cg.fit(SPECS / "admissions.cfg", admissions(200_000, 0))
    scores = model.predict(pd.read_csv(DATASETS / "applicants.csv", index_col=0))
    rows = [
        [name, *(f"{ours:.3f} ({theirs:.2f})" for ours, theirs in zip(scores.loc[name], published, strict=True))]
        for name, published in _PUBLISHED_APPLICANTS.items()
    ]
    print_table("Admissions: ours (the paper's)", ["applicant", *scores.columns], rows)


def _simulated(**settings):
    splits = ((admissions(5_000, s, **settings), admissions(5_000, 100 + s, **settings)) for s in range(_REPEATS))
    return study(SPECS / "admissions.cfg", splits, "sex")


def _sweeps(folder):
    biases = {bias: _simulated(bias=bias) for bias in range(6)}
    # The sweep's disadvantage is on the scale of score / 100.
    starts = {start / 100: _simulated(head_start=start) for start in range(0, 81, 20)}
    figure = Figure((9, 6.2), layout="constrained")
    sweeps = ((biases, "eo", "the committee's bias"), (starts, "aa", "historical disadvantage"))
    for row, (sweep, metric, label) in zip(figure.subplots(2, 2), sweeps, strict=True):
        for axes, key in zip(row, (metric, "prediction"), strict=True):
            for name, (colour, marker, line) in _LOOKS.items():
                values = np.array([found.loc[name][key] for found in sweep.values()])
                look = {"color": colour, "marker": marker, "linestyle": line, "fillstyle": "none", "capsize": 3}
                axes.errorbar(list(sweep), values.mean(axis=1), values.std(axis=1), label=name, **look)
            axes.set(xlabel=label, ylabel=f"{key}{'' if key == 'prediction' else ' metric'}, in points")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(folder / "sweeps.png", dpi=100, metadata={"Software": None})
    return {"simulation, bias 5": biases[5], "simulation, disadvantage 0.8": starts[0.8]}


def _real_studies():
    compas, german = (_random_splits(pd.read_csv(DATASETS / f"{name}.csv")) for name in ("compas", "german"))
    linear_german = (SPECS / "german.cfg").read_text() + "{age, standing, duration_months, amount} ~ linear\n"
    studies = {
        "Adult": study(SPECS / "adult_paper.cfg", [adult_split()], "sex"),
        "COMPAS": study(SPECS / "compas.cfg", compas, "race"),
        "German": study(linear_german, german, "sex"),
    }
    for title, found in studies.items():
        rows = []
        for name, published in zip(_LOOKS, _PUBLISHED[title].split("/"), strict=True):
            cells = (f"{_shown(found.loc[name][k])} ({p})" for k, p in zip(_COLUMNS, published.split(), strict=True))
            rows.append([f"`{name}`", *cells, _shown(found.loc[name].gap)])
        print_table(f"{title}: ours ± sd over splits (the paper's)", ["predictor", *_COLUMNS, "gap"], rows)
    return studies


def _shown(values, digits=1, of_mean=False):
    spread = f" ± {values.sem() if of_mean else values.std():.{digits}f}" if len(values) > 1 else ""
    return f"{round(values.mean(), digits) + 0:.{digits}f}{spread}"


if __name__ == "__main__":
    _applicants()
    everything = _sweeps(Path(sys.argv[1] if len(sys.argv) > 1 else ".")) | _real_studies()
    pairs = (("ml", "eo"), ("eo", "aa"), ("eo", "ftu"), ("aa", "fl"))
    differences = [
        [title, *(_shown(found.prediction[a] - found.prediction[b], 2, of_mean=True) for a, b in pairs)]
        for title, found in everything.items()
    ]
    print_table("Differences in prediction ± standard error", ["study", *(f"{a} - {b}" for a, b in pairs)], differences)
