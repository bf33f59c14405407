import pytest
from hypothesis import given
from hypothesis import strategies as st

from eeglight.core.errors import InputError
from eeglight.corpora.sidecars.chbmit_summary import parse_summary, read_summary


@st.composite
def summaries(draw):
    """A summary in any mixture of the corpus's dialects, and what it means."""
    names = draw(
        st.lists(st.sampled_from(["chb02_16", "chb02_16+", "chb17a_03", "chb17b_03"]), min_size=1, unique=True)
    )
    lines, meaning = ["Data Sampling Rate: 256 Hz", "*****", "", "Channels in EDF Files:", "Channel 1: FP1-F7"], {}
    for name in names:
        times = sorted(draw(st.sets(st.integers(0, 14_427), max_size=8)))
        seizures = meaning[f"{name}.edf"] = tuple(zip(times[::2], times[1::2], strict=False))
        lines += draw(st.sampled_from([[], ["", "Channels changed:", "*****", "Channel 1: -"]]))
        lines += ["", f"File Name: {name}.edf"]
        lines += draw(st.sampled_from([[], ["File Start Time: 23:59:01", "File End Time: 27:59:01"]]))
        lines.append(f"Number of Seizures in File: {len(seizures)}")
        for seizure in seizures:
            for edge, time in zip(("Start", "End"), seizure, strict=True):
                number, gap = draw(st.sampled_from(["", "1 ", "12 "])), " " * draw(st.integers(1, 3))
                lines.append(f"Seizure {number}{edge} Time:{gap}{time} seconds")
    return draw(st.sampled_from(["\n", "\r\n", " \n"])).join(lines), meaning


@given(summaries())
def test_every_dialect_is_read(summary):
    text, meaning = summary
    assert parse_summary(text) == meaning


@given(summaries(), st.data())
def test_a_cut_summary_is_refused_or_right_about_what_it_lists(summary, data):
    text, meaning = summary
    try:
        parsed = parse_summary(text[: data.draw(st.integers(0, len(text)))])
    except ValueError:
        return
    assert parsed.items() <= meaning.items()


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("<html>Not found</html>", "no 'File Name:' line"),
        ("File Name: a.edf\n", "Number of Seizures"),
        ("File Name: a.edf\nNumber of Seizures in File: 0\n" * 2, "a.edf twice"),
        ("File Name: a.edf\nNumber of Seizures in File: 0\nSeizure Start Time: 9 seconds", "do not make the 0"),
        (
            "File Name: a.edf\nNumber of Seizures in File: 1\nSeizure Start Time: 9 seconds\nSeizure End Time: 3 sec",
            "ends before it starts",
        ),
    ],
)
def test_a_damaged_summary_is_named(tmp_path, text, reason):
    (path := tmp_path / "chb01-summary.txt").write_text(text)
    with pytest.raises(InputError, match=f"chb01-summary.txt.*{reason}"):
        read_summary(path)


def test_the_real_summaries_hold_198_seizures(real_data):
    summaries = map(read_summary, real_data("chbmit_metadata").glob("*/*-summary.txt"))
    files = {name: seizures for summary in summaries for name, seizures in summary.items()}
    lengths = [end - start for seizures in files.values() for start, end in seizures]
    assert (len(lengths), sum(lengths), min(lengths), max(lengths)) == (198, 11_611, 6, 752)
    assert (files["chb07_18.edf"], files["chb07_19.edf"]) == ((), ((13_688, 13_831),))
