"""Makes the three simulated files of the manual, with the flaws of real ones: python -m tests.simulated_files"""

import numpy as np
import pandas as pd
from scipy.special import expit

from .populations import DATASETS


def _dates(random, rows, first, last):
    days = pd.date_range(first, last)
    return days[random.integers(len(days), size=rows)]


def applications(rows=6_000):
    """Race lowers income and the credit score, and the lender also takes 0.5 off Black applicants' log odds."""
    random = np.random.default_rng(0)
    race = random.choice(["White", "Black", "Asian", "Not provided"], rows, p=[0.58, 0.24, 0.12, 0.06])
    black, age = race == "Black", random.integers(21, 70, rows)
    income = np.exp(10.9 - 0.25 * black + 0.006 * (age - 45) + 0.45 * random.standard_normal(rows)).round(-2)
    debt = np.exp(9.7 + 0.6 * (np.log(income) - 10.9) + 0.5 * random.standard_normal(rows)).round(-1)
    score = 700 - 25 * black + 30 * (np.log(income) - 10.9) + 55 * random.standard_normal(rows)
    score = np.clip(score, 300, 850).round().astype(int)
    no_file = random.random(rows) < np.where(black, 0.09, 0.04)
    merit = np.where(no_file, -1, (score - 700) / 45) - 4 * (debt / income - 0.33) + 0.6 * (np.log(income) - 10.9)
    approved = random.random(rows) < expit(0.9 + merit - 0.5 * black)
    decision = np.where(random.random(rows) < 0.07, "withdrawn", np.where(approved, "approved", "denied"))
    reasons = np.where(debt / income > 0.45, "debt", np.where(no_file, "no credit file", "credit history"))
    return pd.DataFrame(
        {
            "application_id": 240_001 + np.arange(rows),
            "race": race,
            "age": age,
            "income": [f"${value:,.0f}" for value in income],
            "debt": [f"${value:,.0f}" for value in debt],
            "credit_score": np.where(no_file, 9999, score),
            "decision": decision,
            "denial_reason": np.where(decision == "denied", reasons, ""),
        }
    )


def candidates(rows=3_000):
    """Offers follow experience and the work sample alone. The screening tool takes 8 points off women's scores."""
    random = np.random.default_rng(1)
    female = random.random(rows) < 0.45
    team = np.where(random.random(rows) < np.where(female, 0.35, 0.55), "engineering", "operations")
    experience = random.poisson(np.where(female, 4.5, 6))
    sample = np.clip(60 + 1.5 * experience + 12 * random.standard_normal(rows), 0, 100).round()
    merit = (sample - 68) / 10 + 0.15 * (experience - 5)
    offer = random.random(rows) < expit(merit - 1 + 0.5 * (team == "engineering"))
    screening = np.clip(55 + 10 * merit - 8 * female + 8 * random.standard_normal(rows), 0, 100).round()
    return pd.DataFrame(
        {
            "sex": np.where(female, "female", "male"),
            "team": team,
            "experience": experience,
            "work_sample": sample.astype(int),
            "screening_score": screening.astype(int),
            "offer": np.where(offer, "yes", "no"),
        }
    )


def salaries(rows=3_000, titles=120):
    """Women hold lower-paid titles more often, and are paid 2% less within a title."""
    random = np.random.default_rng(2)
    female, worth = random.random(rows) < 0.45, np.sort(random.normal(0, 0.25, titles))
    pull = -0.7 * np.log(random.permutation(titles) + 2) - 1.2 * np.outer(female, worth)
    title = (pull + random.gumbel(size=(rows, titles))).argmax(axis=1)
    hired = _dates(random, rows, "1995-01-01", "2024-12-31")
    tenure = (pd.Timestamp("2024-12-31") - hired).days.to_numpy() / 365.25
    salary = np.exp(10.9 + worth[title] + 0.08 * np.log1p(tenure) + 0.06 * random.standard_normal(rows))
    return pd.DataFrame(
        {
            "sex": np.where(female, "F", "M"),
            "job_title": [f"title {number + 1:03}" for number in random.permutation(titles)[title]],
            "hired": hired.strftime("%m/%d/%Y"),
            "status": np.where(random.random(rows) < 0.05, "left", "active"),
            "salary": [f"${value:,.0f}" for value in salary * np.where(female, 0.98, 1)],
        }
    )


if __name__ == "__main__":
    for make in (applications, candidates, salaries):
        make().to_csv(DATASETS / f"{make.__name__}.csv", index=False)
