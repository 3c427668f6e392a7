"""Simulated populations. Where a function takes `s`, the same seed with the other `s` gives the true twins."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

ROOT = Path(__file__).parent.parent
SPECS, DATASETS = ROOT / "specs", ROOT / "datasets"


def adult_split():
    """The official training and test sets."""
    return [pd.read_csv(DATASETS / f"adult_{part}.csv.gz") for part in ("train", "test")]


def admissions(rows, seed, bias=1.0, head_start=2.0):
    random = np.random.default_rng(seed)
    male = random.random(rows) < 0.5
    test = np.clip(head_start * male + 100 * random.random(rows), 0, 100).round(2)
    admitted = random.random(rows) < expit(-1 + 2 * test / 100 + bias * male)
    return pd.DataFrame({"sex": np.where(male, "m", "f"), "test": test, "admit": np.where(admitted, "yes", "no")})


SKILL_AND_PAY = """
node {s, y}: binary
node {z, skill, pay}: continuous
sensitive s
advantaged s = 1
outcome y
{s, z} -> skill
{s, z, skill} -> pay
{s, z, skill, pay} -> y
y ~ boosted
"""


def skill_and_pay(rows, seed, flipped=False):
    random = np.random.default_rng(seed)
    s = (random.random(rows) < 0.5).astype(int) ^ flipped
    z, u1, u2 = random.standard_normal((3, rows))
    skill = 0.5 * z + 0.6 * s + (1 + 0.6 * s) * u1
    pay = np.exp(0.3 * skill + 0.4 * s + 0.2 * z + (0.3 + 0.2 * s) * u2)
    y = random.random(rows) < expit(-1.5 + 0.5 * skill + np.log(pay) + 0.7 * s + 0.3 * z)
    return pd.DataFrame({"s": s, "z": z, "skill": skill, "pay": pay, "y": y.astype(int)})


def _two_humps(u):
    grid = np.linspace(-6, 6, 4001)
    return np.interp(u, (stats.norm.cdf(grid, -1.5, 0.6) + stats.norm.cdf(grid, 1.5, 0.6)) / 2, grid)


_normal = stats.norm.ppf
# Each gives a value from the group s, a cause z and the person's rank u.
SHAPES = {
    "shift": lambda s, z, u: s + z + _normal(u),
    "spread": lambda s, z, u: 0.5 * s + np.exp(0.4 * z + 0.5 * s) * _normal(u),
    "skew": lambda s, z, u: 0.5 * z + np.where(s, -np.log1p(-u) - 1, 1 + np.log(u)),
    "humps": lambda s, z, u: 0.5 * z + np.where(s, _two_humps(u), _normal(u)),
    "curved": lambda s, z, u: np.sin(2 * z) + s * z**2 / 2 + 0.5 * _normal(u),
    "heavy tails": lambda s, z, u: s + z + stats.t.ppf(u, 2),
    "log-normal": lambda s, z, u: np.exp(10 + 0.5 * s + 0.5 * z + (0.6 + 0.3 * s) * _normal(u)),
    "mostly zero": lambda s, z, u: np.maximum(np.exp(0.6 * s + 0.5 * z + _normal(u)) - 2, 0),
    "tie at 40": lambda s, z, u: (
        40 + 6 * (lambda x: np.sign(x) * np.maximum(np.abs(x) - 0.7, 0))(0.6 * s + 0.4 * z + _normal(u))
    ),
    "count": lambda s, z, u: stats.poisson.ppf(u, np.exp(1 + 0.5 * s + 0.4 * z)),
}


def one_mediator_spec(node_type="continuous", family=None):
    equation = f"m ~ {family}" if family else ""
    return (
        f"node {{s, y}}: binary\nnode z: continuous\nnode m: {node_type}\nsensitive s\noutcome y\n{{s, z}} -> m\n"
        f"{{s, z, m}} -> y\n{equation}"
    )


def one_mediator(mechanism, rows, seed, s=None):
    random = np.random.default_rng(seed)
    drawn = (random.random(rows) < 0.5).astype(int)
    s = drawn if s is None else np.broadcast_to(s, rows)
    z, u = random.standard_normal(rows), random.random(rows)
    y = random.random(rows) < expit(2 * u - 1.5 + 0.5 * z + s)
    return pd.DataFrame({"s": s, "z": z, "m": mechanism(s, z, u), "y": y.astype(int)})


def chain_spec(attributes=3, length=10):
    sensitive, nodes = ", ".join(f"s{i}" for i in range(attributes)), [f"a{i}" for i in range(length)]
    return (
        f"node {{{sensitive}, y}}: binary\nnode chain: continuous\nset chain = {{{', '.join(nodes)}}}\n"
        f"sensitive groups = {{{sensitive}}}\noutcome y\ngroups -> chain\n{' -> '.join(nodes)}\n"
        "{groups, chain} -> y\nchain ~ linear\n"
    )


def chain(rows, seed, attributes=3, length=10):
    weights, random = np.random.default_rng(99), np.random.default_rng(seed)
    groups = (random.random((attributes, rows)) < np.linspace(0.35, 0.6, attributes)[:, None]).astype(int)
    columns, value = {f"s{i}": group for i, group in enumerate(groups)}, np.zeros(rows)
    logit = weights.uniform(0, 0.6, attributes) @ groups - 1
    for index in range(length):
        value = 0.5 * value + weights.uniform(-0.3, 0.6, attributes) @ groups + random.standard_normal(rows)
        columns[f"a{index}"], logit = value, logit + weights.uniform(-0.2, 0.4) * value
    return pd.DataFrame(columns | {"y": (random.random(rows) < expit(logit)).astype(int)})


HIDDEN_GROUP = """
latent background
sensitive background
node {district, language, school_type, club, admit}: binary
node test: continuous
outcome admit
background -> {district, language, school_type, club, test, admit}
test -> admit
background ~ substitute(groups = 2)
"""


def hidden_group(rows, seed, agreement=0.85, shift=1.2):
    """The frame, and who is in the hidden group."""
    random = np.random.default_rng(seed)
    hidden = random.random(rows) < 0.35
    children = {
        name: np.where((random.random(rows) < agreement) == hidden, "yes", "no")
        for name in ("district", "language", "school_type", "club")
    }
    test = random.standard_normal(rows) - shift * hidden
    admit = random.random(rows) < expit(0.3 + test - 0.8 * hidden)
    return pd.DataFrame(children | {"test": test, "admit": admit.astype(int)}), hidden


LOANS = """
node sex: binary(f, m)
node region: categorical
node age: continuous
node job: categorical
node grade: ordinal(low, mid, high)
node loans: count
node income: continuous
node repaid: binary(no, yes)
sensitive {sex, region}
advantaged sex = m, region = north
outcome repaid
{sex, age} -> job
{sex, region, age} -> grade
{sex, region} -> loans
{sex, region, age, job} -> income
{sex, region, age, job, grade, loans, income} -> repaid
"""


def loans(rows, seed):
    """Every type of node, drawn from the graph of LOANS."""
    random = np.random.default_rng(seed)
    male, region, age = (
        random.random(rows) < 0.55,
        random.choice(3, rows, p=[0.5, 0.3, 0.2]),
        random.uniform(20, 60, rows),
    )
    older = (age - 40) / 12
    job = (
        np.column_stack([0 * older, 0.9 * male + 0.3 * older, 0.5 - 0.8 * male]) + random.gumbel(size=(rows, 3))
    ).argmax(axis=1)
    grade = (np.outer(0.6 * male - 0.3 * region + 0.3 * older, [0, 1, 2]) + random.gumbel(size=(rows, 3))).argmax(
        axis=1
    )
    count = random.poisson(np.exp(0.3 + 0.4 * male + 0.2 * region))
    income = np.exp(3 + 0.3 * male - 0.1 * region + 0.2 * older + 0.2 * (job == 1) + 0.3 * random.standard_normal(rows))
    logit = (
        -1.8 + 0.5 * male - 0.2 * region + 0.2 * older + 0.4 * (job == 1) + 0.4 * grade - 0.2 * count + 0.05 * income
    )
    return pd.DataFrame(
        {
            "sex": np.where(male, "m", "f"),
            "region": np.array(["north", "south", "west"])[region],
            "age": age.round(2),
            "job": np.array(["clerk", "trade", "care"])[job],
            "grade": np.array(["low", "mid", "high"])[grade],
            "loans": count,
            "income": income.round(2),
            "repaid": np.where(random.random(rows) < expit(logit), "yes", "no"),
        }
    )
