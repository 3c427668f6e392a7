"""Plasmode simulation: a table keeps its own inputs and groups, and gets an outcome made from the inputs alone."""

import numpy as np
from scipy import sparse
from scipy.special import expit, logit

SHAPES = ("additive", "multiplicative", "cut-offs")
# A planted gap is this much of a chance, this much of the outcome's spread, or this much of its logarithm.
_POINTS, _SPREADS, _LOGARITHM = 0.1, 0.2, 0.05


class Plasmode:
    """Least squares on the real outcome, with nothing shrunk, gives each level and each number its effect.

    `numbers` and `levels` are lists of columns, the latter as codes. `real` holds numbers, or else True and False.
    """

    def __init__(self, numbers, levels, real):
        self.binary, real = real.dtype == bool, real.astype(float)
        blocks = [_line(values) for values in numbers] + [_indicators(codes) for codes in levels]
        self._terms = _terms(blocks, real)
        self.fitted = real.mean() + self._terms.sum(axis=0)
        self._spread = real.std()
        # Noise keeps the real residuals' shape. An outcome that is an exact formula is given some.
        self._noise = _at_least(real - self.fitted, 0.05 * real.std())
        if not self.binary:
            logarithms = np.log(np.maximum(real, real[real > 0].min()))
            self._log_fitted = logarithms.mean() + _terms(blocks, logarithms).sum(axis=0)
            self._log_noise = _at_least(logarithms - self._log_fitted, 0.05 * logarithms.std())

    def outcome(self, shape, rows, random, harmed=None):
        """The outcome of these rows, and the gap that is planted against the `harmed` among them.

        That gap is in logarithms for a number of the multiplicative shape, and else in the outcome's units.
        """
        is_planted, harmed = harmed is not None, 0 if harmed is None else harmed
        if self.binary:
            chance = self._chance(shape, random)[rows]
            if is_planted:
                chance = _POINTS + (1 - _POINTS) * chance - _POINTS * harmed
            return (random.random(len(rows)) < chance).astype(int), _POINTS * is_planted
        if shape == "multiplicative":
            noise = random.choice(self._log_noise, len(rows))
            return np.exp(self._log_fitted[rows] + noise - _LOGARITHM * harmed), _LOGARITHM * is_planted
        mean, noise = self.fitted[rows], random.choice(self._noise, len(rows))
        if shape == "cut-offs":
            first, second, third = self._tests(random)
            steps = first.astype(float) + (first & second) + third
            mean, noise = self.fitted.mean() + self._spread * (steps[rows] - 0.5), noise * 0.25
        gap = _SPREADS * self._spread
        # The outcome is lifted as far as keeps it above 0, as pay is.
        values = mean + noise - gap * harmed
        return values + max(0.0, 0.1 * self._spread - values.min()), gap * is_planted

    def _chance(self, shape, random):
        if shape == "additive":
            return np.clip(self.fitted, 0, 1)
        if shape == "multiplicative":
            share = self.fitted.mean()
            return expit(logit(share) + (self.fitted - share) / (share * (1 - share)))
        first, second, third = self._tests(random)
        return np.where(first & second | third, 0.98, 0.02)

    def _tests(self, random):
        """Who passes a cut-off on the strongest input, one on the next, and a higher one on all inputs' score."""
        strongest = self._terms[np.argsort(-self._terms.std(axis=1))]
        scores = strongest[0], strongest[min(1, len(strongest) - 1)], self.fitted
        shares = random.uniform([0.2, 0.1, 0.7], [0.6, 0.5, 0.95])
        return [score > np.quantile(score, share) for score, share in zip(scores, shares, strict=True)]


def _line(values):
    known = ~np.isnan(values)
    line = np.where(known, values - values[known].mean(), 0)
    return sparse.csr_array(np.column_stack([line / (line.std() or 1), ~known]))


def _indicators(codes):
    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))


def _terms(blocks, values):
    """Each input's part of the fit, with a mean of 0."""
    design = sparse.hstack([*blocks, _indicators(np.zeros(len(values), int))], "csr")
    gram = (design.T @ design).toarray()
    coefficients = np.linalg.solve(gram + 1e-6 * np.eye(len(gram)), design.T @ (values - values.mean()))
    own = np.split(coefficients, np.cumsum([block.shape[1] for block in blocks]))
    terms = np.array([block @ each for block, each in zip(blocks, own[:-1], strict=True)])
    return terms - terms.mean(axis=1, keepdims=True)


def _at_least(noise, spread):
    return noise if noise.std() >= spread else np.random.default_rng(0).normal(0, spread, len(noise))
