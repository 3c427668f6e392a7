"""What the English words in a name or a level suggest. A guess that rests on them is marked for review."""

import re


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ID = _vocabulary("id uuid guid key index ssn ref no nr number seq rowid unnamed acct")
_CODE = _vocabulary(
    "id code zip zipcode postcode fips tract msa county state region district country branch phone naics sic isco soc "
    "type kind category class status purpose reason method action channel source industry occupation department dept "
    "race ethnicity religion citizenship nationality marital sex gender"
)
_QUANTITY = _vocabulary(
    "count counts num number n total size age years year months weeks days hours term tenure experience children kids "
    "dependents dependants units loans priors amount income salary pay price value cost population percent percentage "
    "pct rate ratio score rating rank level grade decile quintile quartile"
)
_FREQUENCY = _vocabulary("freq frequency count counts n cases people persons total weight")
_SURVEY_WEIGHT = re.compile(
    r"(.* )?(sample|sampling|survey|person|household|hh|final|design|probability) ?(weights?|wgt|wt)( .*)?"
    r"|(.* )?(p|s|per|hh|fnl|final|asec)?(wgtp?|wght|wt)( .*)?|[psaf]weight|weights|wt(int|mec|ss).*|pspwght|dweight"
)
_PAY = _vocabulary("salary pay wage wages earnings compensation bonus overtime commission")
_NOT_MONEY = _vocabulary("hours days weeks years grade band level scale step type code")
_TRAITS = {
    "sex": "sex",
    "gender": "sex",
    "race": "race",
    "ethnicity": "ethnicity",
    "hispanic": "ethnicity",
    "nativity": "origin",
}
# An account or a car has an age too, so only these words may stand beside a person's.
_AROUND_AGE = _vocabulary("age applicant co borrower employee person years in at group band cat above over under")
_GOOD = _vocabulary(
    "approved approve accepted accept admitted admit hired granted good repaid paid pass passed promoted"
)
_BAD = _vocabulary(
    "denied deny denial rejected reject rejection declined refused bad default defaulted delinquent fraud fail failed "
    "fired recid recidivism arrested"
)
_AFTERMATH = _vocabulary("purchaser recoveries payoff chargeoff writeoff")
_NEGATIONS = _vocabulary("not no non never un without")
_UNDECIDED = _vocabulary("withdrawn withdrew incomplete incompleteness pending cancelled canceled")


def words(name: str) -> list[str]:
    """In lower case and without digits: "loanType_2" gives loan and type."""
    return re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def names_id(name: str) -> bool:
    parts = words(name)
    return not parts or parts[-1] in _ID or parts[0] == "id"


def names_code(name: str) -> bool:
    """The last word decides: a score_type is a code, and a county_income is not."""
    parts = words(name)
    return bool(parts) and parts[-1] in _CODE and "per" not in parts


def hints_at_code(name: str) -> bool:
    """As type_of_loan does."""
    return not _CODE.isdisjoint(words(name)) and not names_quantity(name)


def names_quantity(name: str) -> bool:
    return not names_code(name) and not _QUANTITY.isdisjoint(words(name))


def names_frequency(name: str) -> bool:
    return bool(words(name)) and _FREQUENCY.issuperset(words(name))


def names_survey_weight(name: str) -> bool:
    return bool(_SURVEY_WEIGHT.fullmatch(" ".join(words(name))))


def names_pay(name: str) -> bool:
    return not _PAY.isdisjoint(words(name)) and _NOT_MONEY.isdisjoint(words(name))


def names_aftermath(name: str) -> bool:
    """A reason for a refusal, or what became of a loan once it was made."""
    parts = words(name)
    is_reason = ("reason" in parts or "reasons" in parts) and not (_BAD | {"decline", "adverse"}).isdisjoint(parts)
    return is_reason or not _AFTERMATH.isdisjoint(parts)


def trait_named(name: str) -> str | None:
    """sex, race, ethnicity, origin or age: what nothing else about a person causes."""
    parts = words(name)
    if "age" in parts and _AROUND_AGE.issuperset(parts):
        return "age"
    return next((_TRAITS[part] for part in parts if part in _TRAITS), None)


def favour(text: str) -> int:
    """1 for what a person wants, as "approved", -1 for the opposite, and 0 where the words don't say."""
    parts = words(text)
    sign = int(not _GOOD.isdisjoint(parts)) - int(not _BAD.isdisjoint(parts))
    return sign if _NEGATIONS.isdisjoint(parts) else -sign


def means_undecided(level: str) -> bool:
    return not _UNDECIDED.isdisjoint(words(level))
