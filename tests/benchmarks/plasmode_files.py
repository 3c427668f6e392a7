"""The published files, each with the attributes, outcome and inputs that an analyst would choose."""

from collections.abc import Callable
from dataclasses import dataclass, field

import pandas as pd

from causalgrammar.spec.language.spec import spell


@dataclass(frozen=True)
class Study:
    """`real` gives the recorded outcome as a number, or as True where it is favourable; by default it is the column."""

    advantaged: dict[str, str]
    outcome: str
    numbers: tuple[str, ...] = ()
    levels: tuple[str, ...] = ()
    real: Callable | None = None
    lines: str = ""  # more of the spec
    chosen: Callable = field(default=lambda frame: frame)

    def spec(self, binary, percent=False):
        def listed(names):
            return "{" + ", ".join(map(spell, names)) + "}"

        outcome, inputs = spell(self.outcome), listed([*self.numbers, *self.levels])
        lines = [
            self.lines,
            f"node {listed([*self.advantaged, *self.levels])}: categorical",
            f"node {listed(self.numbers)}: continuous" if self.numbers else "",
            f"node {outcome}: {'binary(0, 1)' if binary else 'continuous'}",
            f"sensitive {listed(self.advantaged)}",
            *(f"advantaged {spell(name)} = {spell(level)}" for name, level in self.advantaged.items()),
            f"outcome {outcome}" + (" (gaps = percent)" if percent else ""),
            f"{listed(self.advantaged)} -> {inputs} -> {outcome}",
            f"{listed(self.advantaged)} -> {outcome}",
        ]
        return "\n".join(lines)


def read(path):
    if path.suffix == ".dta":
        return pd.read_stata(path)
    if path.suffix == ".rda":
        import rdata

        return next(iter(rdata.read_rda(path).values())).rename(columns=str)
    if path.suffix == ".xlsx":
        sheets = pd.read_excel(path, sheet_name=None, header=None).values()
        cells = max(sheets, key=lambda sheet: sheet.count().sum())
        header = cells.index[(cells == "Gender").any(axis=1)][0]
        names = [" ".join(str(name).split()) for name in cells.loc[header]]
        return cells.loc[header + 1 :].set_axis(names, axis=1).infer_objects()
    return pd.read_csv(path)


_SALARY = "Current Annual Salary"
_WAGE = "Basic wage (according to activity rate)"
STUDIES = {
    "adult_train.csv.gz": Study(
        {"sex": "Male"},
        "income",
        ("age", "education_num", "hours_per_week", "capital_gain", "capital_loss"),
        ("workclass", "occupation", "marital_status"),
        lambda frame: frame.income == ">50K",
    ),
    "berkeley.csv": Study(
        {"Gender": "Male"},
        "Admit",
        levels=("Dept",),
        real=lambda frame: frame.Admit == "Admitted",
        chosen=lambda frame: frame.loc[frame.index.repeat(frame.Freq), ["Gender", "Dept", "Admit"]],
    ),
    "boston_hmda.dta": Study(
        {"s13": "5"},
        "s7",
        ("s45", "s46", "s6", "s50", "s42", "s43", "uria"),
        ("s44", "s53", "s27a"),
        lambda frame: frame.s7 != 3,
        "missing all: {999999.4}",
    ),
    "census.csv.gz": Study(
        {"sex": "male"},
        "salary",
        ("age", "education_level", "hours_worked", "weeks_worked"),
        ("economic_region", "occupation", "industry"),
    ),
    "chicago.rda": Study(
        {"foreign.born": "0"},
        "ln.real.wage",
        ("age",),
        ("LTHS", "some.college", "college", "advanced.degree"),
    ),
    "compas.csv": Study(
        {"race": "Caucasian"},
        "two_year_recid",
        ("age", "priors_count", "juv_fel_count", "juv_misd_count"),
        ("c_charge_degree",),
        lambda frame: frame.two_year_recid == 1,
    ),
    "german.csv": Study(
        {"sex": "male"},
        "credit",
        ("age", "duration_months", "amount"),
        ("checking", "credit_history", "savings", "employment", "housing"),
        lambda frame: frame.credit == "good",
    ),
    "hmda_2024.csv.gz": Study(
        {"derived_sex": "Male"},
        "action_taken",
        ("income", "loan_amount", "loan_to_value_ratio"),
        ("debt_to_income_ratio", "loan_purpose", "lien_status"),
        lambda frame: frame.action_taken != 3,
        chosen=lambda frame: frame[frame.action_taken.isin([1, 2, 3, 8])],
    ),
    "houston.csv.gz": Study(
        {"RACE": "White", "GENDER": "Male"},
        "BASE_SALARY",
        ("tenure",),
        ("POSITION_TITLE", "DEPARTMENT", "EMPLOYMENT_TYPE", "EMPLOYMENT_STATUS"),
        lines='let tenure = years(HIRE_DATE, "2016-12-31")',
    ),
    "logib_example.xlsx": Study(
        {"Gender": "M"},
        _WAGE,
        (
            "Age (date of birth, year of birth, age)",
            "Years of service (date of entry, year of entry, number of years of service)",
            "Employees paid monthly: Activity rate in %:",
        ),
        (
            "Education and training",
            "Level of requirements (relevant for module 1)",
            "Professional position (relevant for module 1)",
        ),
        chosen=lambda frame: frame[frame["Statistical population"] == 1],
    ),
    "mortgage_rates.csv.gz": Study(
        {"Race": "White"},
        "Interest Rate",
        ("Loan Amount", "Loan-to-Value Ratio", "Income", "Debt-to-Income Ratio"),
        ("Term 360", "Conforming", "State", "Product Type"),
    ),
    "nhanes.rda": Study(
        {"race": "2"},
        "HI_CHOL",
        levels=("agecat", "RIAGENDR"),
        real=lambda frame: frame.HI_CHOL == 1,
        lines="weight WTMEC2YR\ncluster {SDMVSTRA, SDMVPSU}",
    ),
    "payroll.csv.gz": Study(
        {"Gender": "M"},
        _SALARY,
        ("tenure",),
        ("Department", "Employee Position Title", "Assignment Category"),
        lambda frame: frame[_SALARY].str.lstrip("$").astype(float),
        'dates month-first\nlet tenure = years("Date First Hired", "2016-12-31")',
    ),
    "resumes.csv": Study({"race": "white"}, "call", levels=("sex",), real=lambda frame: frame.call == 1),
    "ricci.csv": Study({"Race": "W"}, "Combine", ("Oral", "Written"), ("Position",)),
    "stops.rda": Study(
        {"race": "White"},
        "personSearch",
        levels=("problem", "neighborhood"),
        real=lambda frame: frame.personSearch == "YES",
    ),
}
