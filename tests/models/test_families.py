"""The classical families, against other libraries and on planted effects."""

import numpy as np
import pytest
from planted_tasks import SFREQ, accuracy, first_fit, flicker, imagery, oddball, phase_coded, rhythm, study
from scipy import linalg, signal
from sklearn.linear_model import Ridge

from eeglight.core.errors import InputError
from eeglight.models.base import MODELS
from eeglight.models.estimators.covariances import tangent_vectors, whitener
from eeglight.models.estimators.ridge import GroupedRidge, _descend
from eeglight.models.in_context import with_neighbours
from eeglight.signals.filter_bank import band_covariances, band_passed
from eeglight.signals.flicker import named_frequency, squared_correlations
from eeglight.signals.input_spec import InputSpec
from eeglight.signals.random_kernels import responses
from eeglight.signals.rich_features import spectral_shape


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def test_the_filter_bank_is_a_butterworth_filter_run_both_ways():
    windows = noise(2, 3, 2048)
    expected = signal.sosfiltfilt(signal.butter(4, (8, 13), "bandpass", fs=512, output="sos"), windows)
    passed = band_passed(windows, 512, [(8, 13)])[:, 0]
    np.testing.assert_allclose(passed[..., 600:-600], expected[..., 600:-600], atol=0.02 * expected.std())
    np.testing.assert_allclose(band_covariances(windows, 512, [(8, 13)])[:, 0], passed @ passed.mT / 2048, atol=1e-5)
    assert band_passed(windows, 512, [(8, 13)], 256).std() == pytest.approx(passed.std(), rel=1e-3)


def test_tangent_vectors_are_as_long_as_pyriemanns_distances():
    from pyriemann.geometry.distance import distance_riemann
    from pyriemann.geometry.mean import mean_logeuclid

    matrices = band_covariances(noise(5, 5) @ noise(20, 5, 256), SFREQ, [(4, 30)])[:, 0]
    lengths = np.linalg.norm(tangent_vectors(matrices, whitener(matrices, 5), 0), axis=1)
    np.testing.assert_allclose(lengths, [distance_riemann(m, mean_logeuclid(matrices)) for m in matrices], rtol=1e-4)


def test_the_direction_that_an_average_reference_removes_is_not_whitened():
    windows = noise(20, 5, 256)
    filters = whitener(band_covariances(windows - windows.mean(axis=1, keepdims=True), SFREQ, [(4, 30)])[:, 0], 5)
    assert np.linalg.matrix_rank(filters) == 4


def test_canonical_correlations_are_those_of_the_principal_angles():
    window, phases = noise(4, 200), 2 * np.pi * np.outer(np.arange(200) / SFREQ, [11.3, 22.6, 33.9])
    angle = linalg.subspace_angles(window.T, np.hstack([np.sin(phases), np.cos(phases)])).min()
    assert squared_correlations(window, SFREQ, [11.3])[0] == pytest.approx(np.cos(angle) ** 2)


def test_a_kernels_response_is_a_dilated_correlation():
    windows, mixtures, kernel = noise(1, 3, 100), noise(84, 3), np.zeros(25)
    kernel[::3] = [2, 2, 2, -1, -1, -1, -1, -1, -1]
    expected = np.correlate(mixtures[0] @ windows[0], kernel)
    np.testing.assert_allclose(responses(windows, mixtures, 3)[0, 0], expected, atol=1e-9)


@pytest.mark.parametrize("exponent", [0, 1, 2])
def test_the_aperiodic_exponent_is_recovered_beside_an_alpha_peak(exponent):
    hz = np.fft.rfftfreq(60 * SFREQ, 1 / SFREQ).clip(0.5)
    background = np.fft.irfft(np.fft.rfft(noise(60 * SFREQ)) * (hz / 10) ** (-exponent / 2))
    alpha = 3 * np.sin(2 * np.pi * 10 * np.arange(60 * SFREQ) / SFREQ)
    slope, _, peak, *_ = spectral_shape(background + alpha, SFREQ)
    assert slope == pytest.approx(exponent, abs=0.12) and peak == pytest.approx(10, abs=0.2)


@pytest.mark.parametrize("columns", [5, 200])
def test_the_ridge_solution_is_scikit_learns(columns):
    rng = np.random.default_rng(0)
    table, weights = rng.uniform(size=(60, columns)), rng.uniform(0.5, 2, 60)
    targets, standard = table[:, 0] + 0.1 * noise(60), (table - table.mean(axis=0)) / table.std(axis=0)
    ours = GroupedRidge().as_regressor().fit(table, targets, weights, np.arange(60) // 10)
    theirs = Ridge(ours.penalty_).fit(standard, targets, weights / weights.mean())
    np.testing.assert_allclose(ours.predict(table), theirs.predict(standard), atol=1e-3)


def test_features_that_only_tell_people_apart_earn_no_confidence():
    people, draws = np.repeat(np.arange(20), 10), noise(8, 240, 100)

    def confidence(groups):
        fits = (GroupedRidge().fit(x[people] + 0.1 * x[40:], people % 2, groups=groups) for x in draws)
        return np.mean([np.abs(np.diff(fit.decision_function(x[20:40]))) for fit, x in zip(fits, draws, strict=True)])

    assert confidence(np.arange(200)) > 3 * confidence(people)


def test_a_class_between_two_others_is_not_hidden():
    labels = np.arange(300) % 3
    table = labels[:, None] + 0.2 * noise(300, 1)
    assert np.mean(GroupedRidge().fit(table, labels).predict(table) == labels) > 0.95


def test_neighbours_are_a_triangular_mean_that_stops_at_the_ends():
    around = with_neighbours(np.array([[[0.0], [0], [4], [0], [8]]]), 1)[0, :, 1]
    np.testing.assert_allclose(around, [0, 1, 2, 3, 16 / 3])


def test_frequencies_are_read_from_names_and_checked():
    names = ["13Hz", "left_8.57 hz", "6,67-Hz", "rest", "13"]
    assert list(map(named_frequency, names)) == [13, 8.57, 6.67, None, None]
    spec = InputSpec(("O1", "O2"), 64, 128, ("a", "b"))
    for given, message in [({"c": 9}, "The classes are a, b"), ({"a": 40}, "Raise preprocess.sfreq")]:
        with pytest.raises(InputError, match=message):
            MODELS.build(MODELS.choose("cca", {"frequencies": given}), spec)


HANDS, TONES = ("left", "right"), ("other", "target")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "effect", "labels"),
    [
        *((name, imagery, HANDS) for name in ("tangent_space", "csp_lda", "feature_linear", "minirocket")),
        ("feature_trees", imagery, HANDS),
        ("xdawn", oddball, TONES),
        ("evoked_lda", oddball, TONES),
        ("cca", flicker, ("rest", "9Hz", "13Hz")),
        ("cca", flicker, ("rest", "up", "down", "left")),
        ("trca", phase_coded, ("0", "1", "2")),
    ],
)
def test_a_family_finds_its_kind_of_effect_in_new_people(model, effect, labels, tmp_path):
    *_, test, _ = first_fit(study(effect, labels), tmp_path, {"model": model})
    assert accuracy(test) > 0.8


@pytest.mark.slow
def test_context_finds_a_stage_that_single_epochs_hardly_show(tmp_path):
    def faint(rng, label, time):
        return (rng.uniform(0, 1.6) + 0.6 * (label == "deep")) * rhythm(rng, len(time))[None]

    nights = study(faint, lambda _, epoch: ("light", "deep")[epoch // 16 % 2], trials=128, channels=("Cz",))
    alone, helped = (
        accuracy(first_fit(nights, tmp_path, {"model": "feature_linear", "model.context": context})[2])
        for context in (0, 4)
    )
    assert helped > alone + 0.1


@pytest.mark.parametrize("valley", range(8))
def test_the_walk_over_the_penalties_ends_in_the_valley(valley):
    assert _descend(lambda step: abs(step - valley)) == valley
