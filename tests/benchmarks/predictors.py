"""`parity`, `blind` and reasons, beside their peers: python -m tests.benchmarks.predictors [PART ...]

The part `adult` also needs oxonfair, error-parity and equipy.
"""

import time
from unittest import mock

import numpy as np
import pandas as pd
from scipy.stats import ks_2samp
from sklearn.metrics import roc_auc_score

import causalgrammar as cg

from ..model.predictors.test_parity import COARSE, coarse
from ..populations import DATASETS, LOANS, SKILL_AND_PAY, SPECS, adult_split, loans, skill_and_pay
from . import peers
from .tables import chosen, print_table

PARITY, BLIND = "\npredictor parity", "\npredictor blind(threshold = 0.5, ratio = 0.8)"
OURS = ["ml", "ftu", "eo", "aa", "parity", "blind"]
HELD = "\nmonotone {education_num, hours_per_week}: increasing\npredictor blind(selected = same)"
BLIND_HELD = "`blind`, monotone and held"
READS_NONE = ("ftu", "eo", "blind", BLIND_HELD, "OxonFair", "ExponentiatedGradient, without them")
# The others give the chance of a random decision.
SCORES = (*OURS, BLIND_HELD, "CorrelationRemover", "EquiPy", "OxonFair")


def peer_scores(train, truth, test, sensitive):
    """Each is the chance of a random decision."""
    return {
        "ThresholdOptimizer": peers.group_threshold_scores(train, truth, test, sensitive),
        "ExponentiatedGradient, with them": peers.parity_scores(train, truth, test, sensitive),
        "ExponentiatedGradient, without them": peers.parity_scores(train, truth, test, sensitive, blind=True),
    }


def figures(name, scores, truth, groups, favours_high=True):
    scores, truth = np.asarray(scores), np.asarray(truth)
    positive = scores >= 0.5 if name in SCORES else scores
    selected = pd.Series(positive if favours_high else 1 - positive, dtype=float)
    cells = [f"`{name}`" if name in OURS else name, "no" if name in READS_NONE else "yes"]
    rates = [selected.groupby(groups[attribute].to_numpy()).mean() for attribute in groups]
    cells += [f"{each.min() / each.max():.2f}" for each in rates]
    for attribute in groups:
        sides = [scores[groups[attribute] == level] for level in groups[attribute].unique()]
        cells.append(f"{max(ks_2samp(one, other).statistic for one in sides for other in sides):.3f}")
    accuracy = np.where(truth, positive, 1 - positive).mean()
    return [*cells, f"{selected.mean():.1%}", f"{accuracy:.1%}", f"{roc_auc_score(truth, scores):.3f}"]


def compare(title, scores, truth, groups, favours_high=True):
    header = ["method", "reads them", *(f"{figure} by {name}" for figure in ("ratio", "KS") for name in groups)]
    rows = [figures(name, values, truth, groups, favours_high) for name, values in scores.items()]
    print_table(title, [*header, "selected", "accuracy", "AUC"], rows)


def adult():
    train, test = adult_split()
    model = cg.fit((SPECS / "adult.cfg").read_text() + PARITY + BLIND, train)
    features, new = peers.adult_features(train, test)
    truth, new_truth, groups = train.income == ">50K", test.income == ">50K", new[["sex", "race"]]
    scores = dict(model.predict(test, OURS))
    scores["CorrelationRemover"] = peers.decorrelated_scorer(features, groups, truth)(new)
    held = cg.fit((SPECS / "adult.cfg").read_text() + HELD, train)
    scores[BLIND_HELD] = held.predict(test, "blind").blind
    scores["EquiPy"] = peers.equipy_scores(features, truth, new)
    deciders = {
        "OxonFair": peers.oxonfair_scores(features, truth, new),
        "error-parity": peers.error_parity_scores(features, truth, new),
    }
    compare("Adult", scores | deciders | peer_scores(features, truth, new, ["sex", "race"]), new_truth, groups)
    print(model.search, held.search, sep="\n\n")
    for name, step in (("hours_per_week", 5), ("education_num", 1)):
        raised = test.assign(**{name: test[name] + step})
        falls = [(each.predict(raised, "blind") < each.predict(test, "blind")).blind.mean() for each in (model, held)]
        print(f"{name} + {step} lowers blind for {falls[0]:.1%}, and under monotone for {falls[1]:.1%}")
    gaps = [[name, *(f"{100 * gap(values, groups[by]):.1f}" for by in groups)] for name, values in scores.items()]
    print_table("Gaps in mean score", ["method", "by sex", "by race"], gaps)
    rows = []
    for cut in (0.3, 0.4, 0.5, 0.6, 0.7):
        rates = [(scores[name] >= cut).groupby(test.sex).mean() for name in ("aa", "parity", "blind")]
        rows.append([cut, *(f"{each.Female / each.Male:.2f}" for each in rates)])
    print_table("Women's selection rate over men's", ["threshold", "`aa`", "`parity`", "`blind`"], rows)
    rows = [
        [f"`{name}`", *(f"{share:.0%}" for share in new_truth[scores[name].between(0.3, 0.5)].groupby(test.sex).mean())]
        for name in ("ml", "aa", "parity", "blind")
    ]
    print_table("High incomes among those who score from 0.3 to 0.5", ["predictor", "women", "men"], rows)
    agreement = pd.DataFrame(scores).groupby(test.sex)[["ml", "aa", "parity", "blind"]].corr("spearman").ml
    print("\nRank correlation with ml, within each sex", agreement.round(2).to_string(), sep="\n")
    _reasons(model, test)


def _reasons(model, test, count=100):
    """Against the mean over every order, for people who are refused."""
    rows = []
    for name in ("blind", "parity"):
        refused = test[:400][model.predict(test[:400], name)[name] < 0.5][:count]
        start = time.process_time()
        model.predict(refused, name)
        middle = time.process_time()
        given = model.predict(refused, name, decide="threshold=0.5", reasons=3)
        cost = (time.process_time() - middle) / (middle - start)
        with mock.patch("causalgrammar.model.explain.shapley._MOST_MIXTURES", 2**8):
            exact = model.predict(refused, name, decide="threshold=0.5", reasons=3)
        first, top = f"{name}_reason_1", [f"{name}_reason_{rank}" for rank in (1, 2, 3)]
        same = (given[first].fillna("") == exact[first].fillna("")).sum()
        among = given[top].fillna("").eq(exact[first].fillna(""), axis=0).any(axis=1).sum()
        rows.append(
            [f"`{name}`", f"{same} of {count}", f"{among} of {count}", given[first].isna().sum(), f"{cost:.0f}"]
        )
    print_table(
        "Reasons", ["predictor", "same first", "exact first in the top 3", "no reason", "time, in scores"], rows
    )


def seeds():
    train, test = adult_split()
    groups, rows = peers.adult_features(test)[0][["sex", "race"]], []
    for name, lines in (("blind", BLIND), (BLIND_HELD, HELD)):
        for seed in (1, 2):
            scores = cg.fit((SPECS / "adult.cfg").read_text() + lines, train, seed=seed).predict(test, "blind").blind
            rows.append([name, seed, *figures(name, scores, test.income == ">50K", groups)[2:]])
    header = ["ratio by sex", "by race", "KS by sex", "by race", "selected", "accuracy", "AUC"]
    print_table("blind on Adult", ["method", "seed", *header], rows)


def timing():
    """The search's time is what `predictor blind` adds to a fit. Run it on two checkouts to compare them."""
    spec, train, seconds = (SPECS / "adult.cfg").read_text(), adult_split()[0], []
    cg.fit(spec + BLIND, train[:1_500])  # to load the compiled loops
    for lines in ("", BLIND):
        start = time.process_time()
        cg.fit(spec + lines, train)
        seconds.append(time.process_time() - start)
    print(f"CPU seconds on Adult: {seconds[0]:.1f} for the fit, and {seconds[1] - seconds[0]:.1f} more for the search")


def price_of_twins():
    """`parity` beside the same transport applied to scores that pay no heed to twins."""
    train, test = adult_split()
    model, names = cg.fit((SPECS / "adult.cfg").read_text() + PARITY, train), ["ml", "pcf", "aa"]
    known, new = model.predict(train, names), model.predict(test, [*names, "parity"])
    known_groups, groups = (2 * (rows.sex == "Male") + (rows.race == "White") for rows in (train, test))
    ranks = np.linspace(0, 1, 2_001)

    def transported(name, scores, groups):
        quantiles = known[name].groupby(known_groups).quantile(ranks).unstack().to_numpy()
        shared = known_groups.value_counts(normalize=True).sort_index().to_numpy() @ quantiles
        return np.choose(groups, [np.interp(scores, own, shared) for own in quantiles])

    # Each person's twin of the other sex, as one draw.
    few, truth, rows = test[:4_000], test.income == ">50K", []
    twins = pd.concat(model.twins(few[few.sex != sex], {"sex": sex}) for sex in ("Female", "Male")).sort_index()
    of_twins, twin_groups = model.predict(twins, [*names, "parity"]), groups[:4_000] ^ 2
    for name in [*names, "parity"]:
        scores, twin_scores = new[name].to_numpy(), of_twins[name].to_numpy()
        if name != "parity":
            scores, twin_scores = transported(name, scores, groups), transported(name, twin_scores, twin_groups)
        best = max(((scores >= cut) == truth).mean() for cut in np.arange(0.3, 0.7, 0.01))
        cells = f"{((scores >= 0.5) == truth).mean():.1%}", f"{best:.1%}", f"{roc_auc_score(truth, scores):.3f}"
        rows.append([name, *cells, f"{100 * np.abs(scores[:4_000] - twin_scores).mean():.1f}"])
    print_table("Transported scores", ["score", "accuracy", "at the best threshold", "AUC", "twin gap"], rows)


def random_population(seed):
    """A spec, and a way to draw its people: two or three groups, and up to six inputs, some coarse or curved."""
    random = np.random.default_rng(seed)
    shares, count = random.dirichlet([6] * random.integers(2, 4)), random.integers(1, 7)
    shifts = random.normal(0, 0.45, (len(shares), count)) * (random.random(count) < 0.7)
    slopes, curves = random.normal(0.5, 0.6, count), random.normal(0, 0.3, count) * (random.random(count) < 0.3)
    is_coarse, intercept, names = random.random(count) < 0.25, random.normal(0, 0.8), [f"x{n}" for n in range(count)]

    def people(rows, stream):
        draws = np.random.default_rng([seed, stream])
        s = draws.choice(len(shares), rows, p=shares)
        x = draws.normal(shifts[s])
        x = np.where(is_coarse, x.round(), x)
        y = draws.logistic(size=rows) < intercept + x @ slopes + (x**2 - 1) @ curves
        return pd.DataFrame(x, columns=names).assign(s=s, y=y * 1)

    inputs = "{" + ", ".join(names) + "}"
    spec = f"node s: categorical\nnode {inputs}: continuous\nnode y: binary\nsensitive s\noutcome y\ns -> {inputs} -> y"
    return spec + "\ny ~ auto", people


def moving_the_cut(populations=60):
    """`blind` against `eo`, at the highest threshold from 0.5 down that gives it the ratio on the training rows."""

    def judged(selected, rows):
        rates = selected.groupby(rows.s).mean()
        return rates.min() / max(rates.max(), 1e-9), (selected == rows.y).mean()

    runs = []
    for seed in range(populations):
        (spec, people), size = random_population(seed), (600, 1_500, 5_000)[seed % 3]
        train, new = people(size, 0), people(20_000, 1)
        model = cg.fit(spec + BLIND, train)
        own, scores = model.predict(train, "eo").eo, model.predict(new, ["eo", "blind"])
        cut = next(cut for cut in np.linspace(0.5, 0, 51) if judged(own >= cut, train)[0] >= 0.8)
        record = model.search.to_dict()
        claimed = next(each["ratio"] for each in record["candidates"] if each["chosen"])
        found = *judged(scores.blind >= 0.5, new), *judged(scores.eo >= cut, new)
        runs.append([size, record["succeeded"], claimed, *found])
    runs = pd.DataFrame(
        runs, columns=["rows", "succeeded", "claimed", "ratio", "accuracy", "cut_ratio", "cut_accuracy"]
    )
    gain, more_even = runs.accuracy - runs.cut_accuracy, runs.ratio - runs.cut_ratio
    runs = runs.assign(
        gain=100 * gain,
        better=(gain > 0.03) & (more_even > -0.03),
        worse=(gain < -0.03) & (more_even < 0.03),
        short=runs.succeeded & (runs.ratio < 0.75),
        cut_short=runs.cut_ratio < 0.75,
        owned_up=~runs.succeeded,
    )
    rows = [
        [
            size,
            len(each),
            f"{each.gain.mean():+.1f}",
            *each[["better", "worse", "short", "cut_short", "owned_up"]].sum(),
            f"{(each.ratio - each.claimed)[each.succeeded].mean():+.3f}",
        ]
        for size, each in runs.groupby("rows")
    ]
    header = ["mean gain", "clearly better", "clearly worse", "under 0.75", "the cut, under 0.75", "said to fail"]
    print_table("blind against moving the cut", ["rows", "populations", *header, "new ratio, less the stated"], rows)
    print(runs[runs.worse | runs.short | runs.owned_up].round(3).to_string())


def compas():
    """Every row is scored by a fit on the other four fifths, since a test set alone would hold few women."""
    frame = pd.read_csv(DATASETS / "compas.csv")
    lines = [line for line in (SPECS / "compas.cfg").read_text().splitlines() if "~" not in line]
    spec = "\n".join(lines).replace("decile_score: continuous", "two_year_recid: binary")
    spec = spec.replace("decile_score", "two_year_recid").replace("favourable = low", "favourable = 0")
    features = frame.filter(regex="^age$|_count$").assign(
        felony=frame.c_charge_degree == "F", sex=frame.sex == "Male", race=frame.race == "Caucasian"
    )
    features, truth, parts = features.astype(float), frame.two_year_recid, []
    for fold in range(5):
        held = frame.index % 5 == fold
        scores = cg.fit(spec + PARITY + BLIND, frame[~held]).predict(frame[held], OURS)
        parts.append(scores.assign(**peer_scores(features[~held], truth[~held], features[held], ["sex", "race"])))
    compare("COMPAS", pd.concat(parts).sort_index(), truth, features[["sex", "race"]], favours_high=False)


def simulated():
    for title, spec, population, sensitive, outcome in (
        ("skill and pay", SKILL_AND_PAY, skill_and_pay, ["s"], "y"),
        ("loans", LOANS, loans, ["sex", "region"], "repaid"),
    ):
        train, test = population(10_000, 0), population(40_000, 1)
        scores = dict(cg.fit(spec + PARITY + BLIND, train).predict(test, ["ml", "aa", "parity", "blind"]))
        (features, truth), (new, new_truth) = (_as_numbers(frame, sensitive, outcome) for frame in (train, test))
        compare(title, scores | peer_scores(features, truth, new, sensitive), new_truth, new[sensitive])


def _as_numbers(frame, sensitive, outcome):
    codes = {name: pd.factorize(frame[name], sort=True)[0] for name in (*sensitive, outcome)}
    numbers = pd.get_dummies(frame.assign(**codes), dtype=float)
    return numbers.drop(columns=outcome), numbers[outcome]


def gap(scores, advantaged):
    scores, advantaged = np.asarray(scores), np.asarray(advantaged) == 1
    return scores[advantaged].mean() - scores[~advantaged].mean()


def known_twins():
    """Mean distances from the true twin's score, and gaps in mean score, in points."""
    populations = {"skill and pay": (SKILL_AND_PAY + PARITY, skill_and_pay, {})}
    for effect in (1, 2.5):
        for kept_gap in (0, 2):
            title = f"binary mediator of effect {effect}" + (", and a kept node" if kept_gap else "")
            populations[title] = COARSE, coarse, {"effect": effect, "kept_gap": kept_gap}
    rows = []
    for title, (spec, population, options) in populations.items():
        model, names = cg.fit(spec, population(20_000, 0, **options)), ["aa", "parity"]
        people, twins = (population(20_000, 1, flipped=flipped, **options) for flipped in (False, True))
        scores, twin_scores = model.predict(people, names), model.predict(twins, names)
        top = (scores >= scores.quantile(0.9)).groupby(people.s).mean()
        cells = [f"{100 * (scores[name] - twin_scores[name]).abs().mean():.2f}" for name in names]
        cells += [f"{100 * gap(scores[name], people.s):.1f}" for name in names]
        rows.append([title, *cells, *(f"{top[name].min() / top[name].max():.2f}" for name in names)])
    header = [f"{figure}, `{name}`" for figure in ("twin gap", "gap", "top tenth") for name in names]
    print_table("Known twins", ["population", *header], rows)


def selective():
    train, test = adult_split()
    scores = cg.fit((SPECS / "adult_selective.cfg").read_text() + PARITY, train).predict(test, ["aa", "parity"])
    sides = test.sex == "Male", test.race == "White"
    rows = [[f"`{name}`", *(f"{100 * gap(scores[name], side):.1f}" for side in sides)] for name in scores]
    print_table("Adult, with kept nodes", ["predictor", "gap by sex", "gap by race"], rows)


if __name__ == "__main__":
    for part in chosen(adult, seeds, timing, price_of_twins, moving_the_cut, compas, simulated, known_twins, selective):
        part()
