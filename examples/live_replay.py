"""Replay a file in real time through a seizure detector, and print its alarms as they begin. For research only.

python examples/live_replay.py                       trains a small detector, and replays a made-up file
python examples/live_replay.py MODEL RECORDING       replays your own file through your own export
"""

import sys
import time

import mne
import numpy as np

import eeglight

PIECE_S = 0.25


def replay(model, raw, real_time):
    stream = model.stream(sfreq=raw.info["sfreq"], channels=raw.ch_names, unit="V")
    size, began, alarms = round(PIECE_S * raw.info["sfreq"]), time.monotonic(), []
    for first in range(0, raw.n_times, size):
        if real_time:  # wait until an amplifier would deliver this piece
            time.sleep(max(0, began + (first + size) / raw.info["sfreq"] - time.monotonic()))
        windows = stream.push(raw.get_data(start=first, stop=first + size))
        if len(windows):
            print(windows.round(2).to_string(header=False, index=False))
        for alarm in stream.alarms:
            print(f"ALARM: {alarm.label} at {alarm.start_s:.1f} s")
        alarms += stream.alarms
    return alarms


def made_up(seed):
    """Return 45 s with a seizure from 15 s to 30 s."""
    signal = np.random.default_rng(seed).normal(0, 15e-6, (4, 45 * 256))
    signal[0, 15 * 256 : 30 * 256] += 60e-6 * np.sin(2 * np.pi * 4 * np.arange(15 * 256) / 256)
    return mne.io.RawArray(signal, mne.create_info(["F7", "T7", "F8", "T8"], 256, "eeg"), verbose="error")


if __name__ == "__main__" and len(sys.argv) == 3:
    replay(eeglight.load_model(sys.argv[1]), mne.io.read_raw(sys.argv[2]), real_time=True)
else:
    spans = [(0, 15, "interictal"), (15, 30, "ictal"), (30, 45, "interictal")]
    recordings = [eeglight.Recording.from_raw(made_up(person), subject=person, spans=spans) for person in range(4)]
    run = eeglight.run("seizures", "split.folds=2", "train.max_steps=40", data=recordings, out="runs/live")
    score = run.summary["test"]["auroc"]["mean"]
    detector = eeglight.load_model(run.export("live.eeglight", data=recordings))
    alarms = replay(detector, made_up(9), real_time=__name__ == "__main__")
