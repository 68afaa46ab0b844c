from chestpiece.research.breath.calibration import ScoredNight, calibrate


def nights(rates, is_patient, is_fitted_on=False):
    return [ScoredNight(rate, is_patient, at % 5, is_fitted_on) for at, rate in enumerate(rates)]


def test_high_begins_above_the_controls_that_look_like_patients():
    found = calibrate(nights([0] * 14 + [1, 1, 15, 16, 17, 18], False) + nights(range(10, 50, 2), True))
    assert found.steps[1] > 18
    assert (found.controls, found.patients[0]) == ((16, 4, 0), 0)


def test_nights_that_the_model_was_fitted_on_set_the_steps_but_are_not_counted():
    found = calibrate(nights([0, 1] * 5, False, True) + nights([20, 30] * 5, True, True))
    assert found.steps[1] < 20 and found.controls == found.patients == (0, 0, 0)
