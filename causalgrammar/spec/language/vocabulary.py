"""How each statement is written, and what other tools call our words."""

from collections.abc import Iterable

from ..._text import listing, nearest, quote

# By the statement's first word.
FORMS = {
    "node": "node age: continuous; or node {sex, hired}: binary(no, yes)",
    "latent": "latent ability; or latent {ability, health}",
    "set": "set work = {job, hours}",
    "sensitive": "sensitive sex; or sensitive {sex, race}",
    "advantaged": "advantaged sex = m, race = White; or advantaged age = ..62",
    "outcome": "outcome hired; or outcome hired (favourable = yes); or outcome pay (gaps = percent)",
    "correct": "correct {test, hours}; or correct all except job; or correct test for sex; or correct none",
    "monotone": "monotone {income, savings}: increasing; or monotone debt: decreasing",
    "predictor": "predictor parity; or predictor blind(threshold = 0.5, ratio = 0.8)",
    "where": "where COLUMN in {a, b}; or not in, =, !=, <, <=, >, >=, is missing, is not missing",
    "missing": "missing {income, debt}: {Exempt, -9, 97..}; or missing all: -9",
    "weight": "weight COLUMN; or weight COLUMN (counts)",
    "cluster": "cluster COLUMN; or cluster {stratum, psu}",
    "let": "let dti = debt / income, with + - * /, brackets, log, min, max and years",
    "dates": "dates day-first; or dates month-first",
}

_ELSEWHERE = {
    "node": "var variable variables column columns feature features",
    "latent": "unobserved hidden unmeasured",
    "sensitive": "protected exposure treatment",
    "advantaged": "privileged reference baseline",
    "outcome": "target label response",
    "where": "filter subset",
    "missing": "na na_values mvdecode",
    "weight": "pweight sample_weight",
    "let": "gen generate compute mutate define",
    "continuous": "numeric number num float float32 float64 double real decimal",
    "count": "int int32 int64 integer bigint",
    "binary": "bool boolean logical bernoulli dummy flag",
    "categorical": "factor category nominal str string object character text varchar enum discrete",
    "ordinal": "ordered",
    "linear": "lm ols gaussian normal ridge linearregression",
    "logistic": "logit binomial multinomial logisticregression",
    "boosted": "xgboost xgb lightgbm lgbm catboost gbm boosting trees forest random_forest randomforest",
    "spline": "s bs ns rcs poly",
    "log": "ln np.log math.log",
    "min": "pmin least np.minimum",
    "max": "pmax greatest np.maximum",
    "trees": "n_estimators nrounds num_iterations",
    "leaves": "num_leaves max_leaf_nodes",
    "learning_rate": "eta shrinkage",
    "min_leaf": "min_samples_leaf min_data_in_leaf min_child_samples",
    "penalty": "alpha lambda l2 reg_lambda",
    "threshold": "cutoff cut",
    "favourable": "positive pos_label good",
    "day-first": "dmy",
    "month-first": "mdy",
}
_OUR_WORD = {theirs: ours for ours, words in _ELSEWHERE.items() for theirs in words.split()}


def meant(word: str, known: Iterable[str], cutoff: float = 0.5) -> str | None:
    """The known word that another tool's word, or a slip, stands for."""
    known = list(known)
    ours = _OUR_WORD.get(word.casefold())
    return ours if ours in known else nearest(word, known, cutoff)


def word_fix(word: str, known: Iterable[str]) -> str:
    """Point to the word of the language that was meant, or else list them."""
    known = list(known)
    close = meant(word, known, cutoff=0.6)
    return f"did you mean {quote(close)}?" if close else f"choose from: {listing(known)}"
