import numpy as np
from sklearn.mixture import GaussianMixture

from chestpiece.analysis.activity import GmmDetector, Mixture, quartile_vectors, runs, statistical_activity


def test_runs_include_those_that_touch_either_end():
    assert runs(np.array([1, 1, 0, 1, 0, 0, 1], bool)).tolist() == [[0, 2], [3, 4], [6, 7]]
    assert runs(np.zeros(0, bool)).shape == (0, 2)


def test_quartiles_split_a_flat_spectrum_evenly_and_gather_round_a_tone():
    tone = np.eye(101)[30]
    np.testing.assert_allclose(quartile_vectors(np.array([np.ones(101), tone])), [[250, 500, 750], [300] * 3], atol=3)


def test_a_mixture_fits_as_well_as_scikit_learns():
    rng = np.random.default_rng(0)
    vectors = np.r_[rng.normal([0, 5], 1, (300, 2)), rng.normal([6, 0], [0.5, 2], (100, 2))]
    theirs = GaussianMixture(2, covariance_type="diag", random_state=0).fit(vectors)
    np.testing.assert_allclose(
        Mixture.fit(vectors, 2).log_likelihood(vectors), theirs.score_samples(vectors), atol=0.01
    )


def test_adapting_recovers_a_recording_that_is_louder_than_those_fitted_on():
    rng = np.random.default_rng(0)
    active = rng.random(2000) < 0.5
    vectors = rng.normal(4 * active[:, None], 1, (2000, 2))
    detector, louder = GmmDetector.fit(vectors, active, 1), vectors + 1.5
    assert np.mean(detector.detect(louder) == active) < 0.9
    assert np.mean(detector.adapted(louder).detect(louder) == active) > 0.96


def test_the_statistical_detector_finds_bursts_in_steady_noise_and_nothing_in_silence():
    active = np.arange(400) % 40 < 10
    power = np.random.default_rng(0).exponential(1 + 5 * active[:, None], (400, 64))
    assert np.mean(statistical_activity(power) == active) > 0.97
    assert not statistical_activity(np.zeros((50, 64), np.float32)).any()
