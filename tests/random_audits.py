"""Made-up audits of every shape: several attributes, small groups, segments, a score, missing values, every scale."""

import numpy as np
import pandas as pd

import causalgrammar as cg

# For each scale: the outcome's statements, and the recorded value at a given merit.
SCALES = {
    "share": ("node y: binary(0, 1)\noutcome y", lambda merit: 1.0 * (merit > 0)),
    "rare": ("node y: binary(0, 1)\noutcome y (favourable = 0)", lambda merit: 1.0 * (merit < -1.2)),
    "rating": ("node y: ordinal(1, 2, 3, 4)\noutcome y (favourable = {3, 4})", lambda m: np.clip(np.ceil(m + 2), 1, 4)),
    "pay": ("node y: continuous\noutcome y", lambda merit: 50_000 * np.exp(0.4 * merit)),
    "percent": ("node y: continuous\noutcome y (gaps = percent)", lambda merit: 50_000 * np.exp(0.4 * merit)),
    "rate": ("node y: continuous\noutcome y (favourable = low)", lambda merit: 0.047 - 0.0004 * merit),
    "signed": ("node y: continuous\noutcome y", lambda merit: 1e-3 * merit),
}
RACES = {"ash": 0.5, "beech": 0.25, "cedar": 0.15, "Unknown": 0.05, "elm": 0.04, "fir": 0.01}


def random_audit(seed, gaps=True, with_input=None, **options):
    """Without `gaps`, no group differs from another in any way."""
    random = np.random.default_rng(seed)
    rows, (statements, recorded) = int(random.choice([80, 300, 1_200])), list(SCALES.values())[seed % len(SCALES)]
    race, sex = random.choice(len(RACES), rows, p=list(RACES.values())), random.integers(0, 2, rows)
    site, x = random.integers(0, random.choice([2, 5, 12]), rows), random.normal(size=rows)
    person = np.arange(rows) // (repeats := int(random.choice([1, 1, 1, 4])))
    race, sex = race[person], sex[person]

    def unfairness():
        places = [
            race == random.integers(len(RACES)),
            sex == 0,
            (sex == 0) & (race == 1),
            (sex - 0.5) * (site % 2 - 0.5),
        ]
        return gaps * sum(random.choice([0, 0, 0, -1.2, 1.2]) * place for place in places)

    merit = 0.5 * x + 0.1 * site + (random.normal(size=rows)[person] + random.normal(size=rows)) / 1.5 + unfairness()
    frame = pd.DataFrame({"race": np.array(list(RACES))[race], "sex": np.array(["f", "m"])[sex], "site": site, "x": x})
    frame = frame.assign(y=recorded(merit), mark=x + unfairness(), person=person, w=random.gamma(4, 1, rows))
    frame.loc[random.random(rows) < random.choice([0, 0.3]), "y"] = np.nan
    frame.loc[random.random(rows) < random.choice([0, 0, 0.1]), "race"] = None
    sensitive = ["race", "sex", "race, sex"][random.integers(3)]
    lines = [statements, f"node {{{sensitive}}}: categorical", f"sensitive {{{sensitive}}}", f"{{{sensitive}}} -> y"]
    chosen = random.random(5) < [0.5, 0.2, 0.3, 0.5, 0.5]
    if chosen[0] if with_input is None else with_input:
        lines.append("node x: continuous\nx -> y")
    lines += ["weight w"] * int(chosen[1]) + ["cluster person"] * (repeats > 1)
    lines += ["advantaged race = cedar"] * int(chosen[2] and "race" in sensitive)
    asked = {"by": "site"} if chosen[3] else {}
    if chosen[4]:
        asked |= {"score": "mark", "decide": "top=40%", "score_favours": "high"}
    return cg.audit("\n".join(lines), frame, **asked | options)
