"""What `show` prints, against statsmodels, hand arithmetic and populations whose equations are known."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.special import expit

import causalgrammar as cg

GRAPH = """
node sex: binary(f, m)
node race: categorical(Asian, Black, White)
node {age, skill, pay}: continuous
node visits: count
node hired: binary(0, 1)
node team: categorical(a, b, c)
sensitive {sex, race}
advantaged sex = m, race = White
"""
CAUSES = "{sex, race, age} -> skill\n"


def people(rows=3_000, seed=0):
    random = np.random.default_rng(seed)
    male, race = random.random(rows) < 0.5, random.choice(["Asian", "Black", "White"], rows)
    age = random.uniform(20, 60, rows)
    skill = 50 + 4 * male - 3 * (race == "Black") + 0.2 * age + random.normal(0, 5, rows)
    index = (skill - 58) / 6 + 0.4 * male + np.sin(age / 8)
    return pd.DataFrame(
        {
            "sex": np.where(male, "m", "f"),
            "race": race,
            "age": age,
            "skill": skill,
            "pay": 40_000 + 5_000 * index + random.normal(0, 3_000, rows),
            "visits": random.poisson(np.exp(0.5 + 0.3 * index)),
            "hired": (random.random(rows) < expit(index)).astype(int),
            "team": np.array(list("abc"))[(index[:, None] * [0, 0.5, -0.5] + random.gumbel(size=(rows, 3))).argmax(1)],
            "w": random.uniform(0.5, 3, rows),
        }
    )


def spec(outcome, family, more=""):
    unused = "|".join({"pay", "visits", "hired", "team"} - {outcome})
    nodes = re.sub(rf"^node ({unused}):.*\n|, ({unused})(?=}})", "", GRAPH, flags=re.MULTILINE)
    return f"{nodes}{CAUSES}outcome {outcome}\n{{sex, race, age, skill}} -> {outcome}\n{outcome} ~ {family}\n{more}\n"


def with_gaps(frame):
    return frame.assign(age=frame.age.mask(frame.index % 9 == 0))


@pytest.mark.parametrize("more", ["", "weight w"])
@pytest.mark.parametrize(
    ("outcome", "family", "theirs"),
    [("pay", "linear", "Gaussian"), ("hired", "logistic", "Binomial"), ("visits", "poisson", "Poisson")],
)
def test_coefficients_agree_with_statsmodels(outcome, family, theirs, more):
    frame = with_gaps(people())
    equation = cg.fit(spec(outcome, f"{family}(race * skill)", f"skill ~ linear\n{more}"), frame).equations[outcome]
    filled = frame.assign(gap=frame.age.isna() * 1.0, age=frame.age.fillna(0))
    formula, weights = f"{outcome} ~ sex + race * skill + age + gap", filled.w if more else None
    fitted = smf.glm(formula, filled, family=getattr(sm.families, theirs)(), var_weights=weights).fit()
    names = {"Intercept": "intercept", "gap": "age[missing]"}
    expected = fitted.params.rename(lambda name: names.get(name, name.replace("[T.", "[").replace(":", " * ")))
    assert (equation.family, set(equation.inputs)) == (family, {"sex", "race", "age", "skill"})
    assert equation.coefficients.to_dict() == pytest.approx(expected.to_dict(), rel=1e-3, abs=1e-5)
    if not more and family != "poisson":
        explained = 1 - fitted.deviance / fitted.null_deviance
        assert equation.fit.get("r_squared", equation.fit.get("pseudo_r_squared")) == pytest.approx(explained, abs=1e-6)


def test_many_levels_have_log_odds_against_the_first():
    frame = people()
    ours = cg.fit(spec("team", "logistic", "skill ~ linear"), frame).equations["team"].coefficients
    theirs = smf.mnlogit("code ~ sex + race + age + skill", frame.assign(code=frame.team.map("abc".index))).fit(disp=0)
    for column, level in enumerate("bc"):
        expected = theirs.params[column].rename(lambda name: name.replace("[T.", "[").replace("Inter", "inter"))
        assert ours[level].to_dict() == pytest.approx(expected.to_dict(), abs=2e-3)


def test_scores_can_be_recomputed_from_the_printed_text(run):
    frame = with_gaps(people())
    model = cg.fit(spec("hired", "logistic(sex * spline(age), race * skill)", "skill ~ linear"), frame)
    model.save("a.cgm")
    printed = run("show", "a.cgm").out.partition("hired ~ logistic")[2]
    table, _, shares = printed.partition("The groups")
    terms = dict(re.findall(r"^(\S+(?: \* \S+)*) +(-?[\d.]+(?:e-\d+)?)$", table, re.MULTILINE))
    splines = dict(re.findall(r"(spline\S+) = (max.*?\*\* \d)", " ".join(table.split())))

    def factor(name, row):
        if name in splines:
            return 0 if np.isnan(row["age"]) else eval(splines[name], {"age": row["age"]})
        node, _, level = name.rstrip("]").partition("[")
        if level:
            return pd.isna(row[node]) if level == "missing" else row[node] == level
        return 1 if name == "intercept" else np.nan_to_num(row[node])

    def chance(row):
        products = (
            float(value) * np.prod([factor(each, row) for each in term.split(" * ")]) for term, value in terms.items()
        )
        return expit(sum(products))

    groups = re.findall(r"race=(\w+), sex=(\w) +([\d.]+)", shares)
    rows = [*frame[:20].to_dict("records"), {"sex": "m", "race": "Black", "age": 70.0, "skill": 60.0}]
    scores = model.predict(pd.DataFrame(rows))
    assert [chance(row) for row in rows] == pytest.approx(list(scores.ml), abs=1e-4)
    averaged = [
        sum(float(share) * chance(row | {"race": race, "sex": sex}) for race, sex, share in groups) for row in rows
    ]
    assert averaged == pytest.approx(list(scores.eo), abs=1e-4)


def test_a_flexible_family_gives_the_true_effects_and_shifts(run):
    frame = people(8_000)
    model = cg.fit(spec("pay", "auto"), frame)
    skill, pay = model.equations["skill"], model.equations["pay"]
    assert (skill.family, skill.coefficients, pay.coefficients, pay.shifts) == ("quantile", None, None, None)
    assert skill.effects.to_dict() == pytest.approx(
        {"age": 0.2, "race[Black]": -3, "race[White]": 0, "sex[m]": 4}, abs=0.3
    )
    assert skill.effects["age"] == pytest.approx(0.2, abs=0.02) and pay.effects["skill"] == pytest.approx(833, rel=0.05)
    assert skill.shifts["sex"] == pytest.approx({"f": 4}, abs=0.3)
    assert skill.shifts["race"] == pytest.approx({"Asian": 0, "Black": 3}, abs=0.3)
    assert skill.fit["r_squared"] == pytest.approx(1 - 25 / frame.skill.var(), abs=0.04)
    model.save("a.cgm")
    assert run("show", "a.cgm", "--json").json == model.equations.to_dict()


def test_a_discrete_node_shifts_by_the_change_in_its_shares():
    frame = people()
    text = "node sex: binary(f, m)\nnode team: categorical\nnode hired: binary\nsensitive sex\nadvantaged sex = m\n"
    shifts = cg.fit(text + "outcome hired\nsex -> team -> hired", frame).equations["team"].shifts
    shares = pd.crosstab(frame.team, frame.sex, normalize="columns")
    assert shifts["sex"]["f"] == pytest.approx((shares.m - shares.f).to_dict(), abs=0.005)


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_file_shows_what_it_holds(run, version):
    saved = Path(__file__).parents[1] / f"saved/format_{version}"
    shown = {path.stem: run("show", path, "--json").json["equations"] for path in saved.glob("*.cgm")}
    assert shown["linear"]["repaid"]["coefficients"]["intercept"] and shown["linear"]["income"]["shifts"] is None
    assert (shown["brought"]["repaid"]["family"], shown["brought"]["repaid"]["coefficients"]) == ("external", None)
    assert "fit the model again" in run("show", saved / "boosted.cgm").said


def test_a_levels_text_stays_text_in_a_notebook():
    frame = people(600).replace({"race": {"Black": "<b>$x$"}})
    html = cg.fit(spec("hired", "logistic").replace("Black", '"<b>$x$"'), frame)._repr_html_()
    assert "race[&lt;b&gt;<span>$</span>x" in html and "<b>$" not in html and "image/svg+xml" in html
