import numpy as np
from hmmlearn.hmm import GMMHMM

from chestpiece.research.screening.methods.gmm_hmm import Sequences, fit_gmm_hmm


def three_steps(count=30):
    rng = np.random.default_rng(0)
    levels = (np.repeat([0, 4, 8], rng.integers(5, 15, 3)) for _ in range(count))
    return [(level[:, None] + rng.normal(size=(len(level), 2))).astype(np.float32) for level in levels]


def as_hmmlearn(model):
    peer = GMMHMM(*model.weights.shape, n_iter=1, init_params="", params="tmw")
    peer.startprob_, peer.transmat_ = np.eye(len(model.transitions))[0], model.transitions.copy()
    peer.weights_, peer.means_, peer.covars_ = model.weights.copy(), model.means.copy(), model.variances.copy()
    return peer


def test_likelihoods_equal_those_of_hmmlearn():
    sequences = three_steps()
    model = fit_gmm_hmm(Sequences(sequences), 3, 2)
    expected = [as_hmmlearn(model).score(sequence.astype(float)) for sequence in sequences]
    np.testing.assert_allclose(model.log_likelihoods(Sequences(sequences)), expected)


def test_a_step_of_baum_welch_equals_that_of_hmmlearn():
    model, data = fit_gmm_hmm(Sequences(three_steps(3)), 3, 2), Sequences(three_steps())
    ours, peer = model.improved(data), as_hmmlearn(model).fit(data.frames, data.lengths)
    np.testing.assert_allclose(ours.transitions, peer.transmat_, atol=1e-6)
    np.testing.assert_allclose(ours.weights, peer.weights_, atol=1e-6)
    np.testing.assert_allclose(ours.means, peer.means_, atol=1e-4)


def test_the_states_are_found_in_their_order():
    model = fit_gmm_hmm(Sequences(three_steps()), 3, 1)
    np.testing.assert_allclose(model.means[:, 0, 0], [0, 4, 8], atol=0.3)


def test_a_sequence_unlike_any_seen_gets_a_low_but_finite_likelihood():
    model = fit_gmm_hmm(Sequences(three_steps()), 5, 16)
    usual, strange = model.log_likelihoods(Sequences([three_steps()[0], np.full((20, 2), 1e4, np.float32)]))
    assert -np.inf < strange < usual
