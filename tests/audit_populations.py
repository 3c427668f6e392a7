"""Populations whose gaps have known parts.

Each has a group `g` (the level `l` against the advantaged `a`), background `z1`, `z2` and `region`, the inputs `m1` and
`m2`, which the group affects, and an outcome `y`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit

SPEC = """
node g: binary(a, l)
node {{z1, z2, m1, m2}}: continuous
node region: categorical
node y: {kind}
sensitive g
advantaged g = a
outcome y
set background = {{z1, z2, region}}
background -> g
{{g, background}} -> m1
{{g, background, m1}} -> m2
{{g, background, m1, m2}} -> y
"""
INPUTS = ["z1", "z2", "region", "m1", "m2"]
PARTS = ("gap", "direct", "indirect", "background")
_REGIONS = np.array([-0.5, -0.2, 0.0, 0.1, 0.3, 0.6])
_TRUTH_ROWS = 1_000_000


@dataclass(frozen=True)
class Known:
    """`membership` gives the log-odds of `l`. `mean` gives the expected outcome, from `l` (0 or 1) and the inputs."""

    membership: Callable
    mean: Callable
    binary: bool = True

    @property
    def spec(self):
        return SPEC.format(kind="binary(0, 1)" if self.binary else "continuous")

    def sample(self, rows, seed):
        random = np.random.default_rng(seed)
        low, z1, z2, region, noises = self._people(rows, random)
        m1, m2 = _mediators(low, z1, z2, noises)
        mean = self.mean(low, z1, z2, _REGIONS[region], m1, m2)
        y = (random.random(rows) < mean).astype(int) if self.binary else mean * random.lognormal(-0.045, 0.3, rows)
        columns = {"z1": z1, "z2": z2, "region": region, "m1": m1, "m2": m2, "y": y}
        return pd.DataFrame({"g": np.where(low, "l", "a"), **columns})

    @cached_property
    def truth(self):
        """From each person's twins, which share their noise."""
        low, z1, z2, region, noises = self._people(_TRUTH_ROWS, np.random.default_rng(10**9))

        def mean(label, inputs_of):
            return self.mean(label, z1, z2, _REGIONS[region], *_mediators(inputs_of, z1, z2, noises))

        twin = mean(0, 0)
        steps = [twin[~low].mean(), twin[low].mean(), mean(0, 1)[low].mean(), mean(1, 1)[low].mean()]
        background, indirect, direct = -np.diff(steps)
        return {"gap": steps[0] - steps[-1], "direct": direct, "indirect": indirect, "background": background}

    def _people(self, rows, random):
        z1, z2, region = random.normal(size=rows), random.uniform(-2, 2, rows), random.integers(0, 6, rows)
        low = random.random(rows) < expit(self.membership(z1, z2, _REGIONS[region]))
        return low, z1, z2, region, random.normal(size=(2, rows))


def _mediators(low, z1, z2, noises):
    m1 = 0.5 * z1 - 0.7 * low + noises[0]
    return m1, np.exp(0.25 * m1 + 0.15 * z2**2 - 0.25 * low + 0.5 * noises[1])


def _curves(low, z1, z2, region, m1, m2):
    return expit(0.3 + 1.2 * np.tanh(1.5 * m1) + 0.8 * np.log(m2) + np.sin(1.5 * z1) + 0.5 * m1 * z2 + region)


def _rules(low, z1, z2, region, m1, m2):
    passes = (m1 > -0.6) & (m2 > 0.8) | (z1 > 1)
    return 0.2 + 0.55 * passes + 0.1 * (z2 * region > 0)


def _pay(low, z1, z2, region, m1, m2):
    return 50 * np.exp(0.2 * m1 + 0.15 * np.abs(z1) + 0.2 * region + 0.1 * z1 * z2) + 4 * m2 - low * (3 + 2 * (m1 > 0))


def _minority(low, z1, z2, region, m1, m2):
    return expit(1 + 0.9 * m1 - 0.3 * z1**2 + 0.6 * np.minimum(m2, 2) + 0.4 * z1 + region - 0.6 * low)


POPULATIONS = {
    "curves, no direct effect": Known(lambda z1, z2, region: -0.6 - 0.6 * z1 + 0.4 * np.cos(2 * z2) - region, _curves),
    "rules, no direct effect": Known(lambda z1, z2, region: -0.5 - 0.5 * z1 + 0.4 * z1 * z2, _rules),
    "skewed pay": Known(lambda z1, z2, region: -0.3 - 0.5 * z1 + 0.6 * (z2 > 0) - region, _pay, binary=False),
    "5% minority": Known(lambda z1, z2, region: -3.08 - 0.5 * z1 - 0.8 * region, _minority),
}

LEVELS_SPEC = """
node {race, sex}: categorical
node {z, m}: continuous
node y: binary(0, 1)
sensitive {race, sex}
outcome y
{race, sex, z} -> m
{race, sex, z, m} -> y
"""


def many_levels(rows, seed, levels=8):
    """Levels of falling size whose inputs differ, and no direct effect of any."""
    random = np.random.default_rng(seed)
    sizes = 1 / np.arange(1, levels + 1) ** 1.3
    race, sex = random.choice(levels, rows, p=sizes / sizes.sum()), random.integers(0, 2, rows)
    z = random.normal(size=rows)
    m = 0.5 * z - 0.4 * (race % 3) - 0.3 * sex + random.normal(size=rows)
    y = random.random(rows) < expit(1 + 1.5 * np.tanh(m) + 0.5 * z * m)
    return pd.DataFrame({"race": race, "sex": np.array(["m", "f"])[sex], "z": z, "m": m, "y": y.astype(int)})


def _spec_on(declared, inputs):
    roles = "node g: binary(a, l)\nsensitive g\nadvantaged g = a\noutcome y\n"
    return f"{roles}{declared}\ng -> {{{inputs}}}\n{{g, {inputs}}} -> y\n"


TITLES_SPEC = _spec_on("node title: categorical\nnode {tenure, y}: continuous", "title, tenure")


def job_titles(rows, seed, titles=300):
    """Pay follows title and tenure alone, and the level `l` holds more of the worse paid titles."""
    fixed = np.random.default_rng(0)
    sizes, pay = 1 / np.arange(3, titles + 3), fixed.normal(size=titles)
    leaning = -0.8 * pay + fixed.normal(size=titles)
    random = np.random.default_rng(seed)
    title = random.choice(titles, rows, p=sizes / sizes.sum())
    low = random.random(rows) < expit(leaning[title] - 0.3)
    tenure = random.gamma(2, 6 - low)
    y = 60 * np.exp(0.3 * pay[title] + 0.1 * np.sqrt(tenure) + 0.08 * random.normal(size=rows))
    return pd.DataFrame({"g": np.where(low, "l", "a"), "title": title, "tenure": tenure, "y": y})


CUTOFF_SPEC = _spec_on("node {score, debt}: continuous\nnode y: binary(0, 1)", "score, debt")


def cut_offs(rows, seed):
    """A written policy with no noise at all, which never reads the group."""
    random = np.random.default_rng(seed)
    low = random.random(rows) < 0.25
    score, debt = random.normal(700 - 45 * low, 60), random.lognormal(3.4 + 0.1 * low, 0.3)
    y = (score >= 620) & (debt <= 43) | (score >= 760)
    return pd.DataFrame({"g": np.where(low, "l", "a"), "score": score, "debt": debt, "y": y.astype(int)})


def rare_outcome(rows, seed):
    """About 3% are chosen, on their inputs alone, and the level `l` is a tenth of the people."""
    random = np.random.default_rng(seed)
    frame = cut_offs(rows, [seed, 1])
    frame = frame[(frame.g == "a") | (random.random(rows) < 1 / 3)]
    chance = expit(-4 + (frame.score - 700) / 60 - (frame.debt > 35))
    return frame.assign(y=(random.random(len(frame)) < chance).astype(int))


def sparse_titles(rows, seed, titles=300):
    """As a city's staff list: most titles are rare, many have one group only, and pay follows title and tenure."""
    random = np.random.default_rng(seed)
    sizes, leaning = 1 / np.arange(1, titles + 1) ** 0.9, random.normal(0, 1.3, titles)
    title = random.choice(titles, rows, p=sizes / sizes.sum())
    rate = 55 * np.exp(-0.15 * leaning + 0.25 * random.normal(size=titles))
    low, tenure = random.random(rows) < expit(leaning[title] - 0.2), random.gamma(2, 5, rows)
    y = rate[title] + 0.4 * tenure + random.normal(0, 4, rows)
    return pd.DataFrame({"g": np.where(low, "l", "a"), "title": title, "tenure": tenure, "y": y})


def merged_titles(rows, seed):
    """The same, from a file in which every title with under ten people was renamed "Other"."""
    frame = sparse_titles(rows, seed)
    is_common = frame.groupby("title").title.transform("size") >= 10
    return frame.assign(title=frame.title.astype(str).where(is_common, "Other"))


LINES_SPEC = _spec_on("node {x1, x2, x3, y}: continuous", "x1, x2, x3")


def straight_lines(rows, seed, apart=1.0):
    """Least squares is exactly right. The groups' inputs are `apart` by so many standard deviations."""
    random = np.random.default_rng(seed)
    low = random.random(rows) < 0.4
    x1, x2, x3 = random.normal(size=(3, rows)) - apart * low / np.sqrt(3)
    y = 50 + 3 * x1 + 2 * x2 + x3 + random.normal(size=rows)
    return pd.DataFrame({"g": np.where(low, "l", "a"), "x1": x1, "x2": x2, "x3": x3, "y": y})


def unrecorded_scores(rows, seed):
    """The lender saw everyone's score. The file lacks it for 30% of `l` and 5% of `a`."""
    random = np.random.default_rng([seed, 2])
    frame = cut_offs(rows, seed)
    y = random.random(rows) < expit((frame.score - 670) / 30)
    is_lost = random.random(rows) < np.where(frame.g == "l", 0.3, 0.05)
    return frame.assign(y=y.astype(int), score=frame.score.mask(is_lost))


ASKED_SPEC = """
node {sex, race}: categorical
node x: continuous
node y: binary(0, 1)
sensitive {sex, race}
advantaged sex = m, race = w
outcome y
{sex, race} -> x -> y
{sex, race} -> y
"""


def race_asked_when_hired(rows, seed, unknown=None):
    """Everyone hired gives their race. Of the others, 70% of women do and 40% of men."""
    random = np.random.default_rng(seed)
    female, x = random.random(rows) < 0.5, random.normal(size=rows)
    y = random.random(rows) < expit(x - 0.8)
    race = np.where(random.random(rows) < 0.3, "b", "w").astype(object)
    race[~y & (random.random(rows) > np.where(female, 0.7, 0.4))] = unknown
    return pd.DataFrame({"sex": np.where(female, "f", "m"), "race": race, "x": x, "y": y.astype(int)})


YEARLY_SPEC = TITLES_SPEC + "cluster person\n"


def yearly_rows(rows, seed):
    """Five rows for each person, whose own level of pay is most of the noise."""
    people, random = sparse_titles(rows // 5, seed, titles=30), np.random.default_rng([seed, 3])
    frame = people.loc[people.index.repeat(5)].rename_axis("person").reset_index()
    year = np.tile(np.arange(5), len(people))
    return frame.assign(tenure=frame.tenure + year, y=frame.y + 0.4 * year + random.normal(size=len(frame)))


def with_executives(rows, seed, gap=0.05):
    """Pay is 5% lower in `l`. One in a hundred is an executive, who gets about twenty times as much."""
    random = np.random.default_rng(seed)
    low, tenure = random.random(rows) < 0.45, random.gamma(2, 5, rows)
    title = np.where(random.random(rows) < 0.01, 8, random.integers(0, 8, rows))
    noise = random.normal(size=rows) * np.where(title == 8, 0.7, 0.12)
    y = 40 * np.exp(0.12 * title + 2.5 * (title == 8) + 0.01 * tenure + noise) * (1 - gap * low)
    return pd.DataFrame({"g": np.where(low, "l", "a"), "title": title, "tenure": tenure, "y": y})


GRADES_SPEC = _spec_on("node {grade, step, y}: continuous", "grade, step")


def pay_scale(rows, seed):
    """Pay is an exact formula of grade and step, rounded to a whole number."""
    random = np.random.default_rng(seed)
    low = random.random(rows) < 0.4
    grade, step = np.clip(random.normal(8 - 2 * low, 3).round(), 1, 15), random.integers(1, 11, rows)
    y = (24_000 * 1.11**grade * (1 + 0.03 * step)).round()
    return pd.DataFrame({"g": np.where(low, "l", "a"), "grade": grade, "step": step, "y": y})
