import math

import numpy as np
import pytest
from scipy import integrate, stats

from maintopt.reliability import Exponential, Gamma, Lognormal, Normal, Uniform, Weibull

LAWS = [
    (Weibull(shape=2.5, scale=30), stats.weibull_min(2.5, scale=30)),
    (Weibull(shape=0.6, scale=30, location=4), stats.weibull_min(0.6, 4, 30)),
    (Exponential(rate=0.04), stats.expon(scale=25)),
    (Gamma(shape=3.3, scale=8), stats.gamma(3.3, scale=8)),
    (Gamma(shape=0.4, scale=50), stats.gamma(0.4, scale=50)),
    (Lognormal(mu=3, sigma=0.7), stats.lognorm(0.7, scale=math.exp(3))),
    (Normal(mu=20, sigma=15), stats.truncnorm(-20 / 15, np.inf, 20, 15)),
    (Uniform(low=5, high=130), stats.uniform(5, 125)),
]
TIMES = np.array([0.01, 1, 6, 25, 60, 120])


@pytest.mark.parametrize(("law", "peer"), LAWS)
def test_matches_scipy(law, peer):
    assert law.log_survival(TIMES) == pytest.approx(peer.logsf(TIMES), rel=1e-9)
    assert law.log_density(TIMES) == pytest.approx(peer.logpdf(TIMES), rel=1e-10)
    assert law.log_survival_from(7.0, TIMES) == pytest.approx(
        peer.logsf(7 + TIMES) - peer.logsf(7), rel=1e-9
    )
    assert law.time_at(np.log([0.999, 0.5, 1e-6])) == pytest.approx(peer.isf([0.999, 0.5, 1e-6]))
    assert law.mean() == pytest.approx(peer.mean())
    assert (law.survival(0.0), law.survival(np.inf)) == (1, 0)
    assert stats.kstest(law.sample(np.random.default_rng(0), 2000), peer.cdf).pvalue > 0.01


@pytest.mark.parametrize(("law", "peer"), LAWS)
def test_mean_residual_life_is_the_area_under_the_survival_curve(law, peer):
    for age in (6.0, 60.0):
        area = integrate.quad(peer.sf, age, peer.support()[1], epsabs=0, epsrel=1e-10)[0]
        assert law.mean_residual_life(age) == pytest.approx(area / peer.sf(age), rel=1e-8)


def test_the_far_tail_does_not_underflow():
    assert Gamma(shape=2, scale=1).log_survival(5000.0) == pytest.approx(
        math.log(5001) - 5000, rel=1e-14
    )
    assert Gamma(shape=2, scale=1).mean_residual_life(5000.0) == pytest.approx(
        5002 / 5001, rel=1e-9
    )
    assert Weibull(shape=2, scale=1).mean_residual_life(1e4) == pytest.approx(0.5e-4, rel=1e-8)
    assert Uniform(low=0, high=1).log_survival_from(2.0, 1.0) == -np.inf
