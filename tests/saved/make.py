"""Saves a model of each family with its scores: python -m tests.saved.make

Run it once for each new format version. The earlier versions' files must never change.
"""

from pathlib import Path

import pandas as pd

import causalgrammar as cg
from causalgrammar.model.storage.model_file import FORMAT_VERSION

from ..numeric_populations import CAREERS, careers
from ..populations import DATASETS, HIDDEN_GROUP, LOANS, SPECS, hidden_group, loans
from ..random_populations import RandomPopulation

_EQUATIONS = {
    "linear": "{job, grade, loans} ~ linear\nincome ~ linear(sex * spline(age))",
    "quantile_and_logistic": "",
    "poisson": "loans ~ poisson",
    "boosted": "{job, grade, loans, income, repaid} ~ boosted(trees = 8)",
    "auto": "repaid ~ auto",
    "parity_and_blind": "predictor parity\npredictor blind(ratio = 0.5)",
}
# This population has gaps that move, a shared cause, a ratio, and one sensitive attribute that affects the other.
_MESSY_SEED = 235


def brought(rows):
    return (rows.income / (rows.income + 20)).fillna(0.5) * (0.8 + 0.2 * (rows.sex == "m"))


if __name__ == "__main__":
    folder = Path(__file__).parent / f"format_{FORMAT_VERSION}"
    folder.mkdir()
    frame = loans(1_500, 0)
    frame.loc[::11, "income"], frame.loc[::7, "grade"] = None, None
    cases = {name: (LOANS + lines, frame, None) for name, lines in _EQUATIONS.items()}
    cases |= {"substitute": (HIDDEN_GROUP, hidden_group(1_500, 0)[0], None), "brought": (LOANS, frame, brought)}
    messy, salaries = RandomPopulation(_MESSY_SEED, 3_000), pd.read_csv(DATASETS / "salaries.csv")
    cases["messy"] = messy.spec, messy.frame(), None
    staff = salaries[salaries.status == "active"].assign(share=lambda rows: 1 + rows.index % 3)
    cases["prepared"] = (SPECS / "pay.cfg").read_text() + "weight share\n", staff, None
    cases["sensitive_number"] = CAREERS + "predictor parity\n", careers(1_500, 0), None
    directions = "monotone income: increasing\nmonotone grade: increasing\npredictor blind(selected = same)\n"
    cases["monotone"] = LOANS + directions, frame, None
    commas = frame.income.map("{:.2f}".format, na_action="ignore").str.replace(".", ",")
    cases["decimal_comma"] = LOANS, frame.assign(income=commas), None
    for name, (spec, rows, estimator) in cases.items():
        model = cg.fit(spec, rows, estimator)
        model.save(folder / f"{name}.cgm")
        rows[:15].join(model.predict(rows[:15], "all")).to_csv(folder / f"{name}.csv", index=False)
