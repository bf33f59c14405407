"""What every registered corpus must do, on the files of its simulator."""

import pickle

import numpy as np
import pytest

from eeglight.core.errors import InputError
from eeglight.corpora.corpus import CORPORA
from eeglight.data.reading import read_corpus
from eeglight.data.selection import select
from eeglight.data.settings import PreprocessSettings
from eeglight.data.store.preprocess import preprocess
from eeglight.simulation.simulate import demo_folder, is_simulated

SHIPPED = [name for name in CORPORA.names() if name not in CORPORA.users_own()]


@pytest.mark.parametrize("name", SHIPPED)
def test_a_corpus_reads_its_simulated_files_and_leaves_them_alone(name):
    def listing():
        return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}

    folder = demo_folder(name)
    before = listing()
    corpus = read_corpus(CORPORA.choose(name), folder)
    assert {span.label for one in corpus.recordings for span in one.spans} - {None} == set(corpus.classes)
    assert corpus.positive in (None, *corpus.classes)
    assert all(is_simulated(one.source.files) and isinstance(one.subject, str) for one in corpus.recordings)
    again = read_corpus(CORPORA.choose(name), folder).recordings
    assert [(r.name, r.spans, r.source.signature()) for r in again] == [
        (r.name, r.spans, r.source.signature()) for r in corpus.recordings
    ]
    assert len({one.source.signature() for one in again}) == len(again)

    selection = select(corpus, PreprocessSettings(), corpus.positive)
    sent = pickle.loads(pickle.dumps(selection.recordings[-1]))
    microvolts = next(preprocess(sent.source, selection.pipeline, sent.extent))
    assert 1 < np.median(np.nanstd(microvolts, axis=1)) < 1000
    assert listing() == before


@pytest.mark.parametrize("name", SHIPPED)
def test_a_wrong_folder_is_refused_plainly(name, tmp_path):
    (tmp_path / "holiday.jpg").write_bytes(b"\xff\xd8")
    with pytest.raises(InputError):
        read_corpus(CORPORA.choose(name), tmp_path)
