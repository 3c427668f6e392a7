"""How close each outcome family comes to the truth: python -m tests.benchmarks.outcomes"""

import numpy as np
import pandas as pd
from scipy.special import expit
from sklearn.metrics import log_loss, roc_auc_score

import causalgrammar as cg

from ..populations import adult_split
from .tables import chosen, print_table

FAMILIES = ("logistic", "boosted", "auto")
LOGITS = {
    "straight lines": lambda d: d.z + 0.5 * d.s - d.x / 50_000,
    "logarithm": lambda d: 1.5 * (np.log(d.x) - 10.3),
    "hump": lambda d: 1 - (np.log(d.x) - 10.3) ** 2 + 0.5 * d.z,
    "one joint group": lambda d: d.z + 0.5 - 1.2 * (d.s == 0) * (d.r == 0),
    "a slope by group": lambda d: d.z * (2 * d.s - 0.5),
    "two cut-offs": lambda d: 4.0 * ((d.x > 30_000) & (d.z < 0.5)) - 2,
}


def outcome_spec(outcome_type="binary", family="auto"):
    return (
        f"node {{s, r}}: binary\nnode {{x, z}}: continuous\nnode y: {outcome_type}\nsensitive {{s, r}}\noutcome y\n"
        f"s -> x\n{{s, r, x, z}} -> y\nx ~ linear\ny ~ {family}\n"
    )


def people(rows, seed):
    """A frame with no outcome, and its generator. x is skewed, and higher where s = 1."""
    random = np.random.default_rng(seed)
    s, r = random.integers(2, size=rows), (random.random(rows) < 0.75).astype(int)
    x = np.exp(10 + 0.6 * s + 0.8 * random.standard_normal(rows))
    return pd.DataFrame({"s": s, "r": r, "x": x, "z": random.standard_normal(rows)}), random


def ml(model, frame):
    return model.predict(frame, ["ml"]).to_numpy().squeeze()


def direct_effect(model, frame):
    return (ml(model, frame.assign(s=1)) - ml(model, frame.assign(s=0))).mean()


def errors(logit, family, rows, seed):
    """On fresh rows: the mean distance from the true chance, and the error in the direct effect of s."""
    frame, random = people(rows, seed)
    frame["y"] = (random.random(rows) < expit(logit(frame))).astype(int)
    model, fresh = cg.fit(outcome_spec(family=family), frame), people(3_000, 999)[0]
    true_effect = (expit(logit(fresh.assign(s=1))) - expit(logit(fresh.assign(s=0)))).mean()
    return np.abs(ml(model, fresh) - expit(logit(fresh))).mean(), direct_effect(model, fresh) - true_effect


def simulated(rows=5_000, runs=10):
    lines = []
    for name, logit in LOGITS.items():
        means = [np.mean([errors(logit, family, rows, seed) for seed in range(runs)], axis=0) for family in FAMILIES]
        lines.append([name, *(f"{100 * distance:.1f} / {100 * bias:+.1f}" for distance, bias in means)])
    title = f"Distance from the true chance / bias of the direct effect, in points: {runs} samples of {rows:,} rows"
    print_table(title, ["the true logit", *FAMILIES], lines)


def adult():
    train, test = adult_split()
    numbers = "age, education_num, hours_per_week, capital_gain, capital_loss"
    levels = "race, marital_status, workclass, occupation"
    spec = (
        f'node sex: binary\nnode income: binary("<=50K", ">50K")\nnode {{{numbers}}}: continuous\n'
        f"node {{{levels}}}: categorical\nsensitive {{sex, race}}\noutcome income\n"
        f"{{sex, {numbers}, {levels}}} -> income\nincome ~ "
    )
    truth, lines = test.income == ">50K", []
    for family in FAMILIES:
        scores = ml(cg.fit(spec + family, train), test)
        lines.append([family, f"{roc_auc_score(truth, scores):.3f}", f"{log_loss(truth, scores):.3f}"])
    print_table("`ml` on Adult's test set", ["family", "AUC", "log loss"], lines)


if __name__ == "__main__":
    for part in chosen(simulated, adult):
        part()
