import numpy as np

from geoproj.demography.schedules import RogersCastro, beta_curve, moments


def test_the_beta_curve_has_the_moments_asked_for():
    # Grouping into single years adds Sheppard's 1/12 to the variance.
    np.testing.assert_allclose(
        moments(beta_curve(1.4, 31.0, 28.0, 100)), [1.4, 31, 28 + 1 / 12], atol=0.01
    )


def test_a_rogers_castro_schedule_is_recovered():
    true, ages = RogersCastro(mu2=20, lambda2=0.4, c=0.003), np.arange(85.0)
    np.testing.assert_allclose(RogersCastro.fit(ages, true(ages))(ages), true(ages), rtol=1e-3)
