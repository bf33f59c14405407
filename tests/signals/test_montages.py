import numpy as np
import pytest
from toys import TEN_TWENTY, recording

from eeglight.core.errors import InputError
from eeglight.corpora.corpus import Corpus
from eeglight.corpora.public.chbmit import CORE, FULL
from eeglight.data.selection import select
from eeglight.data.settings import PreprocessSettings
from eeglight.data.store.preprocess import preprocess
from eeglight.signals.channels import canonical
from eeglight.signals.montages import double_banana

BANANA = [canonical(name) for name in CORE]


@pytest.mark.parametrize("recorded", [TEN_TWENTY, FULL, [f"{name}-A2" for name in TEN_TWENTY]])
def test_a_whole_head_gives_the_18_clinical_pairs_however_it_was_recorded(recorded):
    assert double_banana(recorded)[0] == BANANA


@pytest.mark.parametrize(
    ("recorded", "expected"),
    [
        ("Fp1 Fp2 C3 C4 T3 T4 O1 O2 Cz", "Fp1-T7 T7-O1 Fp1-C3 C3-O1 Fp2-C4 C4-O2 Fp2-T8 T8-O2 Cz"),
        ("F7-T7 F8-T8", "F7-T7 F8-T8"),
        ("C3 P3 C4", "C3-P3 C4"),
        ("F3 O1", "F3 O1"),
        ("left right", "left right"),
    ],
)
def test_a_sparse_montage_loses_no_channel(recorded, expected):
    assert double_banana(recorded.split()) == (expected.split(), [])


def test_the_pairs_are_differences_and_a_channel_that_the_user_named_is_kept():
    names = (*TEN_TWENTY, "FT9")
    values = np.random.default_rng(0).normal(size=(len(names), 64))
    corpus = Corpus([recording("r", "p", values, [(0, 1, "a")], names)], ("a", "b"))
    chosen = select(corpus, PreprocessSettings(montage="double_banana"), None)
    assert "are not used: FT9" in chosen.notes[0]
    (signal,) = preprocess(corpus.recordings[0].source, chosen.pipeline)
    np.testing.assert_allclose(signal[1], values[names.index("F7")] - values[names.index("T7")], atol=1e-5)
    named = select(corpus, PreprocessSettings(montage="double_banana", channels=names), None)
    assert named.pipeline.channels == (*BANANA, "FT9")


def test_pairs_take_no_reference():
    with pytest.raises(InputError, match=r"preprocess\.reference=null"):
        PreprocessSettings(montage="double_banana", reference="average")
