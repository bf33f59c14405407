import pytest

from eeglight.signals.channels import canonical, derive, electrodes, mend_zeros
from eeglight.signals.kinds import which_are_eeg


@pytest.mark.parametrize(
    ("expected", "spellings"),
    [
        ("T7", ["T3", "EEG T3-REF", "eeg t7-le", "T7..", "EEG.T7", "T3-Avg", "T7-0", "EEG T3 Ref", " EEG_T3 "]),
        ("Fp1-F7", ["FP1-F7", "EEG Fp1 - F7", "FP1-F7-1", "Fp1/F7"]),
        ("C3-A2", ["C3-M2", "C3_A2", "C3M2", "EEG C3:A2"]),
        ("P7-O1", ["T5-01"]),
        ("01", ["01", "EEG 01"]),
        ("CH 1", ["Ch 1"]),
    ],
)
def test_spellings_of_one_channel(expected, spellings):
    assert {canonical(name) for name in spellings} == {expected}


def test_numbered_channels_are_not_occipital():
    numbered = ["01", "02", "03", "Cz", "Pz", "Fz"]
    assert electrodes("01") == () and derive("O1", numbered) is None and derive("O1", ["01", "02"]) is None
    assert mend_zeros(["F7", "T7", "P7", "01", "O2", "02"]) == ["F7", "T7", "P7", "O1", "O2", "02"]
    assert derive("P7-O1", ["F7", "T7", "P7", "01"]) == ((2, 1), (3, -1))


def test_pairs_are_derived_only_through_a_shared_reference():
    assert derive("F7-T7", ["EEG T3-REF", "EEG F7-REF"]) == ((1, 1), (0, -1))
    assert derive("F7-T7", ["T7-F7"]) == ((0, -1),)
    assert derive("F7-T7", ["EEG T3-LE", "EEG F7-REF"]) is None


def row(prefix, count):
    return [f"{prefix}{number}" for number in range(1, count + 1)]


@pytest.mark.parametrize(
    ("eeg", "rest"),
    [
        (["EEG FP1-REF", "EEG CZ-REF", "EEG O1-REF"], ["EEG EKG1-REF", "EEG A1-REF", "PHOTIC-REF", "IBI"]),
        (["EEG FP1-REF", "EEG CZ-REF", "EEG O1-REF"], [f"EEG {number}-REF" for number in range(20, 129)]),
        (["FP1-F7", "F7-T7"], ["-", ".", "ECG", "VNS", "LOC-ROC", "EKG1-CHIN", "LUE-RAE"]),
        (["F3-M2", "C3-A2"], ["LOC-A2", "E1-M2", "SaO2", "DC3", *row("X", 8)]),
        (["EEG", "EEG(sec)"], ["H.R.", "EOG(L)", "NEW AIR", "LIGHT"]),
        (row("EEG ", 4), ["ECG", "Marker"]),
        (row("Ch", 4), ["EOG left", "Trigger", "STI 014", "Accel X", "-"]),
        (["01", "02", "03"], ["Status"]),
        ([*row("E", 128), "Cz"], ["ECG", "DIN1"]),
        ([*row("A", 32), *row("B", 32), *row("C", 32)], [*row("EXG", 8), "Status"]),
        ([], ["ECG", "Resp"]),
        ([name for letter in "ABCDEFGH" for name in row(letter, 16)] + row("I", 8), ["Ergo-Left", "Status"]),
        ([*row("L", 14), *row("R", 14), *row("Z", 14), *row("LA", 5), *row("RD", 7), "Lm"], ["VEOGL", *row("X", 4)]),
        (["F3", "C3", "O1", *row("L", 9), *row("RR", 5), "Rm"], ["BIP1", "VEOG", "GND"]),
        (["Cz", *(f"{n}L" for n in range(1, 9))], ["Trigger"]),
        (["Fz", "Cz", "Pz", "Oz", "C3", "E23", "E55", "E61", "E62"], ["VREF"]),
        (["Fz", "Cz", "Pz"], [f"Ch{n}" for n in range(4, 17)]),
        (["EEG-Fz", *(f"EEG-{n}" for n in range(17))], ["EOG-left"]),
    ],
)
def test_eeg_is_told_from_the_rest(eeg, rest):
    assert which_are_eeg((*eeg, *rest)) == (True,) * len(eeg) + (False,) * len(rest)
