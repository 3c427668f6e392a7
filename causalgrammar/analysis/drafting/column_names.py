"""What the English words in a name or a level suggest. A guess that rests on them is marked for review."""

import re
from collections.abc import Sequence

from ...data.preparation.cluster_ids import names_organisation_id, names_person_id

PAY, PRICE, POLICE_ACTION = "a kind of pay", "a part of a loan's price", "a police action"


def _vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ID = _vocabulary("id uuid guid key index ssn ref no nr number seq rowid unnamed acct")
_CODE = _vocabulary(
    "id code zip zipcode postcode fips tract msa county state region district country branch precinct ward phone naics "
    "sic isco soc type kind category class status purpose reason method action channel source industry occupation "
    "department dept race ethnicity religion citizenship nationality marital sex gender"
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
_SAMPLING_UNIT = re.compile(r"(.* )?(sdmv|v|var|p|pp)?psu( ?id)?|(primary )?sampling unit|secu|cluster( ?id)?")
_STRATUM = re.compile(r"(.* )?(v|var|p|ps|st)?strat(a|um)?( ?id)?|sdmvstra|varstr|ststr")
_JOB = _vocabulary("title job jobcode jobtitle occupation position role function classification rank grade")
_PAY = _vocabulary("salary pay wage wages earnings compensation bonus overtime commission allowances payments")
_NOT_MONEY = _vocabulary(
    "hours days weeks years grade band level scale step type code plan schedule basis frequency range midpoint"
)
_PAY_SCALE = _vocabulary("grade level scale step range midpoint")
_PRICE = re.compile(r"\b(apr|int(erest)? rate|note rate|rate spread|priced|pricing|hoepa|discount points)\b")
_POLICE_WORDS = _vocabulary("search searched frisk frisked citation cited arrest arrested contraband")
_EARLIER = _vocabulary("prior priors previous prev past history")
_LOGARITHM = re.compile(r"(ln|log|lg)(wages?|salary|pay|earnings|income)?|lwage")
_TRAITS = {
    "sex": "sex",
    "gender": "sex",
    "race": "race",
    "ethnicity": "ethnicity",
    "hispanic": "ethnicity",
    "nativity": "origin",
    "birthplace": "origin",
}
# A column that is named for one group, or in a way that a single word does not give away.
_TRAIT_NAMES = {
    "sex": r"(is )?(fe)?male|(is )?(wo)?m[ae]n|.*gendr|sex(cat|code|var)",
    "race": r"(is )?(non ?)?(white|black|asian|caucasian|minority|african american|native american|american indian)"
    r"|.*pacific islander|race(cat|eth|grp|group)",
    "ethnicity": r"(is )?(hisp|hispan|latin[oax])|ridreth|ethnic( group)?",
    "origin": r"(foreign|native|us) ?born|(is )?immigrant|native country|country of (birth|origin)|national origin",
    "age": r"(rid)?age(cat|grp|group|band|yrs?|p)|birth ?year|year of birth|yob",
}
_LEVEL_TRAITS = {
    "sex": _vocabulary("male female man woman men women"),
    "race": _vocabulary("asian caucasian african hispanic latino"),
}
# A column of 0 and 1 with such a name marks the group that is more often at a disadvantage.
_MARKS_DISADVANTAGE = _vocabulary(
    "female woman women black asian african hispanic latino minority nonwhite foreign immigrant disabled disability"
)
_MARKS_ADVANTAGE = _vocabulary("male man men white caucasian")
# An account or a car has an age too, so only these words may stand beside a person's.
_AROUND_AGE = _vocabulary("age applicant co borrower employee person years in at group band cat above over under")
_GOOD = _vocabulary(
    "approved approve accepted accept admitted admit hired granted good repaid paid pass passed promoted"
)
_BAD = _vocabulary(
    "denied deny denial rejected reject rejection declined refused bad default defaulted delinquent fraud fail failed "
    "fired terminated recid recidivism arrested arrest search searched frisk frisked citation cited"
)
_AFTERMATH = _vocabulary("purchaser recoveries payoff chargeoff writeoff hoepa funded disbursed originated")
_NEGATIONS = _vocabulary("not no non never un without")
_UNDECIDED = _vocabulary("withdrawn withdrew incomplete incompleteness pending cancelled canceled")


def words(name: str) -> list[str]:
    """In lower case and without digits: "loanType_2" gives loan and type. A remark in brackets is passed over."""
    name = re.sub(r"(?<=\w)\s+\([^()]*\)\s*$", "", name)
    return re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def names_id(name: str) -> bool:
    parts = words(name)
    return not parts or parts[-1] in _ID or parts[0] == "id" or names_person_id(name) or names_organisation_id(name)


def names_code(name: str) -> bool:
    """The last word decides: a score_type is a code, and a county_income is not."""
    parts = words(name)
    return (bool(parts) and parts[-1] in _CODE and "per" not in parts) or names_organisation_id(name)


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


def names_pay_scale(name: str) -> bool:
    """What pay is set by: a job, a grade, or a grade's range."""
    return not (_JOB | _PAY_SCALE).isdisjoint(words(name))


def names_job(name: str) -> bool:
    return not _JOB.isdisjoint(words(name))


def names_logarithm(name: str) -> bool:
    return any(map(_LOGARITHM.fullmatch, words(name)))


def names_sampling_unit(name: str) -> bool:
    return bool(_SAMPLING_UNIT.fullmatch(" ".join(words(name))))


def names_stratum(name: str) -> bool:
    return bool(_STRATUM.fullmatch(" ".join(words(name))))


def kind_of_outcome(name: str) -> str | None:
    """Columns of one kind are decided together, so one is no reason for another."""
    parts = words(name)
    if not _EARLIER.isdisjoint(parts):
        return None
    if names_pay(name):
        return PAY
    if _PRICE.search(" ".join(parts)):
        return PRICE
    return None if _POLICE_WORDS.isdisjoint(parts) else POLICE_ACTION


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
    whole = (trait for trait, pattern in _TRAIT_NAMES.items() if re.fullmatch(pattern, " ".join(parts)))
    return next((_TRAITS[part] for part in parts if part in _TRAITS), None) or next(whole, None)


def trait_of_levels(levels: Sequence[str]) -> str | None:
    """sex or race, where most levels are named so."""
    for trait, vocabulary in _LEVEL_TRAITS.items():
        named = [level for level in levels if not vocabulary.isdisjoint(words(level))]
        # Black and white are also colours, so they count only beside other words.
        others = [level for level in levels if trait == "race" and words(level) in (["black"], ["white"])]
        if named and len(named + others) >= max(2, len(levels) / 3):
            return trait
    return None


def advantaged_by_flag(name: str) -> bool | None:
    """Whether a yes in a column of this name, such as `male` or `foreign_born`, marks the advantaged group."""
    parts = words(name)
    sign = int(not _MARKS_ADVANTAGE.isdisjoint(parts)) - int(not _MARKS_DISADVANTAGE.isdisjoint(parts))
    return (sign > 0) == _NEGATIONS.isdisjoint(parts) if sign else None


def favour(text: str) -> int:
    """1 for what a person wants, as "approved", -1 for the opposite, and 0 where the words don't say."""
    parts = words(text)
    sign = int(not _GOOD.isdisjoint(parts)) - int(not _BAD.isdisjoint(parts))
    return sign if _NEGATIONS.isdisjoint(parts) else -sign


def means_undecided(level: str) -> bool:
    return not _UNDECIDED.isdisjoint(words(level))
