"""Random populations whose twins are known: the same noise, run through the same mechanisms in another group.

Each mixes node types, skew, bounds, ties, gaps, selective labels, shared causes, a ratio and interactions, with three
or four groups of which one is small. The mechanisms are none of the package's families.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit, ndtr

LEVELS = ("first", "second", "third")
SMALL = "small"


@dataclass(frozen=True)
class Kind:
    """`value` takes an index and a row of standard normal noise. `signal` is what children read, on a scale of 1."""

    declaration: str
    value: Callable
    signal: Callable
    low: float = -np.inf
    high: float = np.inf

    @property
    def is_number(self):
        return self.declaration.startswith(("continuous", "count"))


def _tied_at_40(index, noise):
    pull = index + noise[0]
    return np.clip(np.rint(40 + 8 * np.sign(pull) * np.maximum(np.abs(pull) - 0.7, 0)), 1, 99)


def _best_of_four(index, noise):
    return np.array(list("abcd"))[(np.outer([0, 1, -0.7, 0.4], index) + noise).argmax(axis=0)]


KINDS = {
    "normal": Kind("continuous", lambda i, e: i + e[0], lambda v: v),
    "spread": Kind("continuous", lambda i, e: i + np.exp(0.3 * np.tanh(i)) * e[0], lambda v: v),
    "heavy": Kind("continuous", lambda i, e: i + stats.t.ppf(ndtr(e[0]), 4), lambda v: np.clip(v, -3, 3) * 0.8),
    "money": Kind(
        "continuous", lambda i, e: np.ceil(np.exp(10 + 0.6 * (i + e[0]))), lambda v: (np.log(v) - 10) / 0.6, low=0
    ),
    "capped": Kind(
        "continuous(0..4)", lambda i, e: np.clip(3 + 0.5 * (i + e[0]), 0, 4).round(2), lambda v: 2 * (v - 3), 0, 4
    ),
    "share": Kind("continuous(0..1)", lambda i, e: expit(i + e[0]), lambda v: 4 * (v - 0.5), 0, 1),
    "zeros": Kind("continuous", lambda i, e: np.maximum(np.exp(i + e[0]) - 1.5, 0), np.log1p, low=0),
    "hours": Kind("count(1..99)", _tied_at_40, lambda v: (v - 40) / 6, 1, 99),
    "count": Kind("count", lambda i, e: stats.poisson.ppf(ndtr(e[0]), np.exp(0.8 + 0.4 * i)), lambda v: v / 2 - 1, 0),
    "binary": Kind("binary", lambda i, e: np.where(i + e[0] > 0, "yes", "no"), lambda v: np.where(v == "yes", 1, -1)),
    "ordinal": Kind(
        "ordinal(low, mid, high, top)",
        lambda i, e: np.array(["low", "mid", "high", "top"])[np.searchsorted([-0.8, 0.2, 1.2], i + e[0])],
        lambda v: np.select([v == "low", v == "mid", v == "high"], [-1.2, -0.3, 0.5], 1.3),
    ),
    "levels": Kind("categorical", _best_of_four, lambda v: np.select([v == "b", v == "c", v == "d"], [1, -1, 0.4], 0)),
}


@dataclass
class Mechanism:
    """index = each attribute's effect + the parents' signals + (group x background) + (group x sex)."""

    effects: dict
    weights: dict
    slopes: np.ndarray
    joint: np.ndarray

    def index(self, codes, signals):
        total = sum(effect[codes[name]] for name, effect in self.effects.items())
        total = total + sum(weight * signals[name] for name, weight in self.weights.items())
        return total + self.slopes[codes["group"]] * signals["z"] + self.joint[codes["group"]] * codes.get("sex", 0)


@dataclass
class Mediator:
    kind: Kind
    mechanism: Mechanism
    noise: np.ndarray
    absence: Mechanism | None = None
    absence_noise: np.ndarray = field(default_factory=lambda: np.empty(0))


class RandomPopulation:
    def __init__(self, seed, rows):
        self._random = random = np.random.default_rng(seed)
        self.rows, self.traits = rows, set()
        self.levels = {"group": (*LEVELS[: random.integers(2, 4)], SMALL)}
        if self._has("two attributes", 0.5):
            self.levels["sex"] = ("m", "f")
        self._z, self._sex_rank = random.standard_normal(rows), random.random(rows)
        self._group = self._draw_groups()
        count = len(self.levels["group"])
        chained = "sex" in self.levels and self._has("chained attributes", 0.4)
        self._women = random.uniform(0.3, 0.7, count) if chained else np.full(count, 0.5)
        self.mediators, self.shared, self.ratio = {}, (), ()
        self._draw_mediators()
        self._outcome = self._mechanism([*self.mediators, *(["ratio"] if self.ratio else [])])
        self._approval = self._mechanism(list(self.mediators)) if self._has("selective labels", 0.4) else None
        self._outcome_ranks = random.random((2, rows))

    def _has(self, trait, chance):
        if found := self._random.random() < chance:
            self.traits.add(trait)
        return found

    def _draw_groups(self):
        random, small = self._random, self._random.uniform(0.03, 0.06)
        sizes = np.sort(random.uniform(1, 2, len(self.levels["group"]) - 1))[::-1]
        logits = np.log(np.r_[(1 - small) * sizes / sizes.sum(), small])[:, None]
        if self._has("confounded", 0.3):
            logits = logits + np.outer(random.uniform(-0.3, 0.3, len(logits)), self._z)
        return (logits + random.gumbel(size=(len(logits), self.rows))).argmax(axis=0)

    def _mechanism(self, parents):
        random, count = self._random, len(self.levels["group"])
        effects = {name: np.r_[0.3, random.uniform(-0.7, 0.3, len(each) - 1)] for name, each in self.levels.items()}
        weights = {name: random.uniform(0.2, 0.5) * random.choice([1, 1, 1, -1]) for name in ("z", *parents)}
        slopes, joint = (random.uniform(-0.3, 0.3, count) * self._has("interactions", 0.25) for _ in range(2))
        return Mechanism(effects, weights, slopes, joint)

    def _draw_mediators(self):
        random = self._random
        kinds = list(random.choice(list(KINDS), random.integers(3, 6)))
        if self._has("ratio", 0.25):
            kinds[-2:] = "money", "money"
        names = [f"{kind}_{place}" for place, kind in enumerate(kinds)]
        self.shared = tuple(names[:2]) if self._has("shared cause", 0.5) else ()
        self.ratio = tuple(names[-2:]) if "ratio" in self.traits else ()
        cause, loading = random.standard_normal((4, self.rows)), random.uniform(0.6, 0.9)
        for name, kind in zip(names, kinds, strict=True):
            parents = [] if name in self.shared else [each for each in self.mediators if random.random() < 0.5]
            noise = random.standard_normal((4, self.rows))
            if name in self.shared:
                noise = loading * cause + np.sqrt(1 - loading**2) * noise
            mediator = self.mediators[name] = Mediator(KINDS[kind], self._mechanism(parents), noise)
            if self._has("gaps", 0.2):
                mediator.absence, mediator.absence_noise = self._mechanism(parents), random.logistic(size=self.rows)

    @property
    def spec(self):
        """The true graph, with no family named."""
        attributes = ", ".join(self.levels)
        lines = [f"node {{{attributes}}}: categorical", "node z: continuous", "node y: binary", "outcome y"]
        lines += [f"sensitive {{{attributes}}}", *(f"advantaged {n} = {each[0]}" for n, each in self.levels.items())]
        for name, mediator in self.mediators.items():
            lines.append(f"node {name}: {mediator.kind.declaration}")
            lines.append(f"{{{attributes}, {', '.join(mediator.mechanism.weights)}}} -> {name}")
        lines.append(f"{{{attributes}, {', '.join(self._outcome.weights)}}} -> y")
        optional = {
            "confounded": "z -> group",
            "chained attributes": "group -> sex",
            "shared cause": " <-> ".join(self.shared),
            "ratio": "let ratio = " + " / ".join(self.ratio),
        }
        return "\n".join(lines + [line for trait, line in optional.items() if trait in self.traits]) + "\n"

    def frame(self, **setting):
        """Everyone as they are, or their true twins with some attributes set."""
        fixed = {name: np.full(self.rows, self.levels[name].index(level)) for name, level in setting.items()}
        codes = {"group": fixed.get("group", self._group)}
        if "sex" in self.levels:
            codes["sex"] = fixed.get("sex", (self._sex_rank < self._women[codes["group"]]).astype(int))
        columns = {name: np.array(self.levels[name])[each] for name, each in codes.items()} | {"z": self._z}
        signals = {"z": self._z}
        for name, mediator in self.mediators.items():
            values = mediator.kind.value(mediator.mechanism.index(codes, signals), mediator.noise)
            absent = np.zeros(self.rows, bool)
            if mediator.absence:
                absent = mediator.absence_noise > 1.5 + 1.5 * mediator.absence.index(codes, signals)
            # To have no value counts against a person.
            signals[name] = np.where(absent, -1.0, mediator.kind.signal(values))
            columns[name] = pd.Series(values).mask(absent)
        if self.ratio:
            columns["ratio"] = columns[self.ratio[0]] / columns[self.ratio[1]]
            signals["ratio"] = np.nan_to_num(np.log(columns["ratio"].to_numpy()))
        outcome = (self._outcome_ranks[0] < expit(self._outcome.index(codes, signals))).astype(float)
        if self._approval:
            outcome[self._outcome_ranks[1] > expit(0.5 + 2 * self._approval.index(codes, signals))] = np.nan
        return pd.DataFrame(columns | {"y": outcome})

    def illegal(self, twins):
        """The columns in which some twin has a value that nobody could have."""
        real, found = self.frame(), []
        for name, mediator in self.mediators.items():
            kind, values, seen = mediator.kind, twins[name].dropna(), real[name].dropna()
            if kind.is_number:
                is_legal = values.between(kind.low, kind.high).all() and values.abs().max() <= 10 * seen.abs().max()
                is_legal &= (values % 1 == 0).all() or (seen % 1 > 0).any()
            else:
                is_legal = values.isin(seen).all()
            if not is_legal or (twins[name].isna().any() and not mediator.absence):
                found.append(name)
        if self.ratio:
            exact = twins[self.ratio[0]].astype(float) / twins[self.ratio[1]].astype(float)
            if not np.allclose(twins.ratio, exact, rtol=1e-12, atol=0, equal_nan=True):
                found.append("ratio")
        return found

    def gaps(self, model):
        """For each level against the advantaged one, in points: the gap in `aa`, that of the true twins, and the
        standard error of the latter. The true twins' score is `aa`'s definition, with the model's own `eo`.
        """
        frame, attributes = self.frame(), list(self.levels)
        shares = frame.value_counts(attributes, normalize=True)
        twins = ((self.frame(**dict(zip(attributes, group, strict=True))), share) for group, share in shares.items())
        truth = sum(share * model.predict(twin, ["eo"]).eo for twin, share in twins)
        scores, found = 100 * pd.DataFrame({"aa": model.predict(frame, ["aa"]).aa, "truth": truth}), {}
        for name, (advantaged, *others) in self.levels.items():
            means, errors = scores.groupby(frame[name]).mean(), scores.truth.groupby(frame[name]).sem()
            for level in others:
                error = np.hypot(errors[advantaged], errors[level])
                found[level] = (means.loc[advantaged] - means.loc[level]).to_dict() | {"error": error}
        return pd.DataFrame(found).T
