"""What a plain regression lacks: curves, products and local bumps, each shrunk as far as the data says."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ...data.columns import Array
from .input_basis import InputBasis
from .least_squares import LeastSquares, Terms
from .samples import LEAST_NOISE, Pair

# Before the data is seen, a column's coefficient has about this size, in spreads of the residuals. That belief counts
# for this many coefficients.
_USUAL_SIZE, _PRIOR_COEFFICIENTS = 0.05, 0.5
_ROUNDS = 10
# Bumps are centred on this many rows. Their width is this share of the usual squared distance between two rows.
_LANDMARKS, _BUMP_WIDTH = 60, 0.75
# With more rows, trees find the same patterns in far less memory.
_MOST_BUMP_ROWS = 50_000
# Residuals are taken of this many columns at a time, to spare memory.
_BLOCK_COLUMNS = 32
# Where least squares is right, the curves seem to matter at most this often.
_BY_CHANCE = 0.01


@dataclass(frozen=True)
class Curves:
    terms: Terms  # the plain ones, and then the curved
    penalties: Array
    matter: bool  # whether they explain more than chance would


def with_curves(pair: Pair, plain: LeastSquares, basis: InputBasis, values: Array) -> Curves:
    terms, pools = _curved_terms(pair, plain, basis, values)
    penalties, matter = np.zeros(terms.matrix.width), False
    if len(pools):
        first = plain.terms.matrix.dense.shape[1]
        gram = _residual_gram(plain, terms.matrix.dense[:, first:], values)
        penalties[first : first + len(pools)], matter = _penalties(gram, pools, plain.weights.sum() - plain.freedom)
    return Curves(terms, penalties, matter)


def _curved_terms(pair: Pair, plain: LeastSquares, basis: InputBasis, values: Array) -> tuple[Terms, Array]:
    """The plain terms with the curved columns added, and each added column's pool."""
    columns, pools = basis.curved_columns()
    if pair.outcome.binary:
        return plain.terms.widened(columns), pools
    fitted = _fitted(plain, values)
    bends = _bends(pair, plain, fitted)
    bumps = _bumps(basis, fitted) if pair.rows <= _MOST_BUMP_ROWS else np.empty((pair.rows, 0))
    pools = np.concatenate([pools, np.arange(bends.shape[1]).astype(str), np.full(bumps.shape[1], "bumps")])
    return plain.terms.widened(columns, bends, bumps), pools


def _residual_gram(plain: LeastSquares, columns: Array, values: Array) -> Array:
    """The sums of products of what the plain terms leave of each column, and then of the values."""
    left = np.empty((len(values), columns.shape[1] + 1))
    for start in range(0, columns.shape[1], _BLOCK_COLUMNS):
        block = slice(start, min(start + _BLOCK_COLUMNS, columns.shape[1]))
        left[:, block] = plain.residuals(columns[:, block])
    left[:, -1] = plain.residuals(values)
    left *= np.sqrt(plain.weights)[:, None]
    return left.T @ left


def _fitted(plain: LeastSquares, values: Array) -> Array:
    """The plain fit, as advantaged."""
    link = plain.terms.times(plain.coefficients(values) * (1 - plain.terms.level_only))
    return np.clip(link, values.min(), values.max())


def _standardised(values: Array) -> Array:
    return (values - values.mean()) / max(values.std(), 1e-6)


def _bends(pair: Pair, plain: LeastSquares, fitted: Array) -> Array:
    """Columns for inputs that multiply, as a title's rate and years of service do.

    They are the square of the plain fit (Tukey, 1949), and the fit of the logarithm, taken back to the outcome's scale.
    """
    bends = [(fitted - fitted.mean()) ** 2]
    if pair.logarithms is not None:
        bends.append(np.exp(_fitted(plain, pair.logarithms - pair.logarithms.max())))
    return np.column_stack([_standardised(bend) for bend in bends])


def _bumps(basis: InputBasis, fitted: Array) -> Array:
    """Nystrom's features of a Gaussian kernel, which let people who are alike in every input share an effect.

    A level's place is its mean fit. The fit itself counts for most, since rules often cut on a total score.
    """
    places = []
    for values, is_level in zip(basis.for_trees.T.astype(float), basis.is_level, strict=True):
        if is_level:
            codes = values.astype(int)
            values = (np.bincount(codes, fitted) / np.maximum(np.bincount(codes), 1))[codes]
        places.append(_standardised(np.nan_to_num(values)))
    points = np.column_stack([*places, _standardised(fitted) * np.sqrt(2 * len(places) / 3)])
    points /= np.sqrt(_BUMP_WIDTH * 2 * points.shape[1])
    # The rows are in an order that is as good as random.
    landmarks = points[np.linspace(0, len(points) - 1, min(_LANDMARKS, len(points))).astype(int)]

    def kernel(rows: Array) -> Array:
        return np.exp(2 * rows @ landmarks.T - np.sum(rows**2, axis=1)[:, None] - np.sum(landmarks**2, axis=1))

    sizes, directions = np.linalg.eigh(kernel(landmarks))
    kept = sizes > 1e-6
    return kernel(points) @ (directions[:, kept] / np.sqrt(sizes[kept]))


def _penalties(gram: Array, pools: Array, rows: float) -> tuple[Array, bool]:
    """MacKay's estimate of how far to shrink each pool, and whether any matters. `gram` ends with the outcome."""
    pool = np.unique(pools, return_inverse=True)[1]
    own, across, squares = gram[:-1, :-1], gram[:-1, -1], gram[-1, -1]
    # Starting with little shrinkage lets a column that matters show it.
    penalties = np.ones(len(pool))
    for _ in range(_ROUNDS):
        inverse = np.linalg.inv(own + np.diag(penalties))
        coefficients, freedom = inverse @ across, 1 - penalties * np.diag(inverse)
        explained = coefficients @ across
        noise = max((squares - explained - penalties @ coefficients**2) / max(rows - freedom.sum(), 1), LEAST_NOISE)
        sizes = np.bincount(pool, coefficients**2) / noise + _PRIOR_COEFFICIENTS * _USUAL_SIZE**2
        penalties = ((np.bincount(pool, freedom) + _PRIOR_COEFFICIENTS) / sizes)[pool]
    return penalties, bool(explained / noise > chdtri(max(freedom.sum(), 1), _BY_CHANCE))
