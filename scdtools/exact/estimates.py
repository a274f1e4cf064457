"""From draws to weighted scenarios, and from their costs to a 95% confidence interval.

A scenario's weight is its probability over the chance that the draws include it (Horvitz and
Thompson, 1952). So a scenario that was sure to come up has its true probability, and adds no error.
The other weights are then calibrated: adjusted so that they give the true mean of each control.
"""

from dataclasses import replace

import numpy as np

from scdlib.arrays import Floats
from scdlib.model.risk import MEAN, Risk, value_at_risk
from scdtools.exact.draws import Draws

SCENARIOS_PER_CONTROL = 20
# Residuals are skewed, and then a plain t interval covers a little less often than it claims.
ALLOWANCE = 1.15
SURPRISES = 2  # draws
LEAST_FACTOR = 0.1  # calibration may shrink a weight to this share, or else drops a control


class Sample:
    """The first `count` of some draws, which are a sample in their own right."""

    def __init__(self, draws: Draws, count: int) -> None:
        scenarios, ratio = draws.scenarios[:count], draws.ratio[:count]
        made = draws.drawn_after[count]
        if made == np.inf:  # every scenario is here
            weight, missed = scenarios.probability, np.zeros(count)
        else:
            times = (made * scenarios.probability * ratio).clip(1e-12)  # drawn, on average
            weight, missed = times / -np.expm1(-times) / (made * ratio), np.exp(-times)
        self.variance = missed * weight**2  # that each adds to an estimate, for a value of 1
        self.draw_weight = 1 / (made * ratio)  # that a single draw of each carries
        # By the rule of three, a kind of scenario that never came up has under three weights.
        unseen = 0.0 if made == np.inf else max(1 - scenarios.probability.sum(), 0)
        self.overlooked = float(min(unseen, 3 * (missed * weight).max()))

        columns = np.column_stack([np.ones(count), draws.controls[:count]])
        columns = columns[:, self.variance @ columns**2 > 0]
        most = 1 + int(missed.sum()) // SCENARIOS_PER_CONTROL
        for used in range(min(most, columns.shape[1]), -1, -1):
            self.columns = columns[:, :used] / np.sqrt(self.variance @ columns[:, :used] ** 2)
            self.inverse = np.linalg.pinv(self.columns.T * self.variance @ self.columns, 1e-9)
            lacking = self.columns[0] * (np.arange(used) == 0) - weight @ self.columns
            calibrated = weight + self.variance * (self.columns @ self.inverse @ lacking)
            if (calibrated >= LEAST_FACTOR * weight).all():
                break
        self.scenarios = replace(scenarios, probability=calibrated / calibrated.sum())

    def margin(self, values: Floats, risk: Risk = MEAN) -> float:
        """Half the width of the 95% interval for the mean of these values, or their objective."""
        from scipy.special import stdtrit

        weight = self.scenarios.probability
        if risk.weight:  # CVaR is VaR plus the mean of the excess over VaR, divided by 1 - level
            excess = np.maximum(values - value_at_risk(values, weight, risk.level), 0)
            values = (1 - risk.weight) * values + risk.weight * excess / (1 - risk.level)
        values = values - weight @ values
        fit = self.columns @ self.inverse * self.variance[:, None]
        # Each residual is from a fit without that scenario, so that no control can hide it.
        leverage = (fit * self.columns).sum(axis=1).clip(0, 0.99)
        terms = self.variance * ((values - self.columns @ (values @ fit)) / (1 - leverage)) ** 2
        # Controls that fit every scenario drawn may still fail on a kind that never came up.
        # So allow for a few more draws that they do not predict, as costly as any that was made.
        surprise = SURPRISES * (self.draw_weight * abs(values)).max()
        if not terms.any():
            return float(surprise)
        # Where a few scenarios make up the variance, it is itself uncertain (Satterthwaite, 1946).
        freedom = 1 / ((terms / terms.sum()) ** 2).sum()
        student = ALLOWANCE * stdtrit(freedom, 0.975) * np.sqrt(terms.sum())
        return float(np.hypot(student, surprise))
