"""Populations for the checks: with nothing to find by default, and with one fault where an argument plants it."""

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

DECISIONS = """
node {sex, race, y}: binary
node {m, z}: continuous
node job: categorical
sensitive {sex, race}
outcome y
{sex, race} -> m
{sex, race, m, z, job} -> y
m ~ linear
"""
AMOUNTS = DECISIONS.replace("{sex, race, y}: binary", "{sex, race}: binary\nnode y: continuous")
CLASSES = DECISIONS.replace("{sex, race, y}: binary", "{sex, race}: binary\nnode y: categorical")


def _people(rows, random, jobs):
    sex, race = random.integers(0, 2, rows), (random.random(rows) < 0.8).astype(int)
    m, z = 0.5 * sex + 0.3 * race + random.standard_normal(rows), random.lognormal(0, 0.8, rows)
    job = random.integers(0, jobs, rows)
    frame = pd.DataFrame({"sex": sex, "race": race, "m": m, "z": z, "job": [f"j{code}" for code in job]})
    return frame, 0.8 * m + 0.3 * z + 0.4 * sex + 0.3 * (job % 2) - 1


def decisions(rows, seed, extra=lambda frame: 0, jobs=4):
    """`extra` adds to the log odds what the logistic equation lacks."""
    random = np.random.default_rng(seed)
    frame, index = _people(rows, random, jobs)
    return frame.assign(y=(random.random(rows) < expit(index + extra(frame))).astype(int))


def rare_decisions(rows, seed):
    return decisions(rows, seed, lambda frame: -3.5)


def amounts(rows, seed, extra=lambda frame: 0):
    """The noise is skewed, and its spread differs by group."""
    random = np.random.default_rng(seed)
    frame, index = _people(rows, random, 4)
    return frame.assign(y=index + extra(frame) + (1 + frame.sex) * (random.exponential(size=rows) - 1))


def classes(rows, seed):
    random = np.random.default_rng(seed)
    frame, index = _people(rows, random, 4)
    utilities = np.column_stack([np.zeros(rows), index, -0.5 * frame.m]) + random.gumbel(size=(rows, 3))
    return frame.assign(y=np.array(["a", "b", "c"])[utilities.argmax(axis=1)])


def surveyed(rows, seed):
    """Sampled by sex, z and the outcome together, so that only the weighted rows follow the spec."""
    frame = decisions(2 * rows, seed)
    chance = np.where((frame.sex == 1) == (frame.z > 1), 0.8, 0.3) * np.where((frame.y == 1) & (frame.m > 1), 0.5, 1)
    return frame.assign(w=1 / chance)[np.random.default_rng(seed + 1).random(2 * rows) < chance]


TANGLED = """
node {s, y, owner, saver}: binary
node {debt, income, score}: continuous
let dti = debt / income
sensitive s
outcome y
s -> {debt, income, score, owner, saver}
owner <-> saver
{s, dti, score, owner, saver} -> y
"""


def tangled(rows, seed):
    """A ratio, a shared cause, a number that one group lacks more often, and a fifth of outcomes missing at random."""
    random = np.random.default_rng(seed)
    s = random.integers(0, 2, rows)
    debt, income = np.exp(0.3 * random.standard_normal((2, rows)) + np.outer([0.1, 0.3], s))
    owner, saver = (0.5 * s + random.standard_normal(rows) + random.standard_normal((2, rows)) > 0.3).astype(int)
    score = np.where(random.random(rows) < 0.3 - 0.2 * s, np.nan, 0.5 * s + random.standard_normal(rows))
    y = random.random(rows) < expit(0.5 * s - debt / income + 0.5 * np.nan_to_num(score) + 0.4 * (owner + saver))
    columns = {"s": s, "debt": debt, "income": income, "score": score, "owner": owner, "saver": saver}
    return pd.DataFrame(columns | {"y": np.where(random.random(rows) < 0.2, np.nan, y)})


PANEL = """
node {sex, y}: binary
node {m, z, other}: continuous
node job: categorical
sensitive sex
outcome y
sex -> m
{sex, m, z, other, job} -> y
"""


def panel(rows, seed, size=5, tie=0.0):
    """Clusters of `size` rows that share their group and most of their noise. `tie` makes `other` a cause of m."""
    random, person = np.random.default_rng(seed), np.arange(rows) // size

    def noise():
        return 0.9 * random.standard_normal(person.max() + 1)[person] + 0.44 * random.standard_normal(rows)

    sex, z, other, job = person % 2, noise(), noise(), np.digitize(noise(), [-0.5, 0.5])
    m = 0.5 * sex + tie * other + noise()
    y = (ndtr(noise()) < expit(0.8 * m + 0.3 * z + 0.4 * sex + 0.3 * job - 1)).astype(int)
    columns = {"id": person, "sex": sex, "m": m, "z": z, "other": other, "job": [f"j{code}" for code in job]}
    return pd.DataFrame(columns | {"y": np.where(noise() > 1, np.nan, y)})
