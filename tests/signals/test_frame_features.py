import numpy as np
import pytest
from scipy import integrate, signal, stats

from eeglight.io.opening import open_source
from eeglight.signals.frame_features import FEATURES, frame_features, mean_frame_features


def band(low, high):
    def power(frame, sfreq):
        frequencies, density = signal.welch(frame, sfreq, nperseg=sfreq)
        inside = (frequencies >= low) & (frequencies <= high)
        below_first_bin = (frequencies[inside][0] - low) * density[inside][0]
        return integrate.trapezoid(density[inside], frequencies[inside]) + below_first_bin

    return power


SCIPY = {
    "mean": lambda x, _: stats.tmean(x),
    "variance": lambda x, _: stats.moment(x, 2),
    "zero_crossings": lambda x, _: np.sum(x[1:] * x[:-1] < 0),
    "area": lambda x, sfreq: integrate.trapezoid(np.abs(x), dx=1 / sfreq),
    "skewness": lambda x, _: stats.skew(x),
    "kurtosis": lambda x, _: stats.kurtosis(x),
    "peak_to_peak": lambda x, _: stats.tmax(x) - stats.tmin(x),
    "delta": band(0.5, 4),
    "theta": band(4, 8),
    "alpha": band(8, 12),
    "beta": band(12, 30),
}


def assert_matches_scipy(window, sfreq, name):
    ours = frame_features(window[None].astype(np.float32), sfreq).reshape(-1, len(FEATURES), len(window))
    theirs = [[SCIPY[name](row, sfreq) for row in frame] for frame in np.split(window, len(ours), axis=1)]
    np.testing.assert_allclose(ours[:, FEATURES.index(name)], theirs, rtol=1e-4, atol=1e-5)


@pytest.mark.parametrize("name", FEATURES)
def test_each_feature_matches_scipy(name):
    assert_matches_scipy(20 * np.random.default_rng(0).gamma(2, size=(3, 1500)) - 30, 250, name)


def test_the_features_match_scipy_on_real_eeg(real_data):
    window = np.array(open_source(real_data("eegmat") / "Subject00_1.edf").read([0, 8, 15], 10, 14))
    for name in FEATURES:
        assert_matches_scipy(window, 500, name)


@pytest.mark.parametrize(
    ("samples", "starts"), [(600, [0, 200, 400]), (601, [0, 200, 401]), (300, [0, 100]), (50, [0])]
)
def test_frames_cover_the_window(samples, starts):
    means = frame_features(np.arange(samples, dtype=float)[None, None], 100)[0, :, 0]
    np.testing.assert_allclose(means, np.array(starts) + (min(samples, 200) - 1) / 2)


def test_log_changes_only_magnitudes_and_flat_signal_stays_finite():
    windows = np.random.default_rng(0).normal(size=(2, 1, 1000)).astype(np.float32)
    plain, logged = frame_features(windows, 250), frame_features(windows, 250, log=True)
    signed = np.isin(FEATURES, ("mean", "zero_crossings", "skewness", "kurtosis"))
    np.testing.assert_allclose(logged, np.where(signed, plain, np.log(np.abs(plain))), atol=1e-6)
    flat = np.full((1, 1, 500), 0.1, np.float32)
    assert np.isfinite(frame_features(flat, 250, log=True)).all()
    assert not mean_frame_features(flat, 250)[0, ~np.isin(FEATURES, ("mean", "area"))].any()
