"""Writers of small recordings, for tests of how files are read."""

import struct
from datetime import datetime

import edfio
import numpy as np

EIGHT = ["Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"]


def noise(channels, samples, seed=0):
    return np.random.default_rng(seed).normal(0, 10, (channels, samples)).round(2)


def write(path, lines):
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def write_edf(path, signal, names, sfreq=128, start=datetime(2020, 3, 4, 23, 56)):
    signals = [edfio.EdfSignal(x, sfreq, label=n, physical_dimension="uV") for x, n in zip(signal, names, strict=True)]
    edfio.Edf(signals, starttime=start.time(), recording=edfio.Recording(startdate=start.date())).write(path)
    return path


def write_xdf(path, *streams):
    """Each stream is its name, type, declared rate, stamps, values `(channels, samples)`, labels and clock offset."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    parts = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    for number, (name, kind, rate, stamps, rows, labels, offset) in enumerate(streams, 1):
        channels = "".join(f"<channel><label>{label}</label><unit>millivolts</unit></channel>" for label in labels)
        info = f"<name>{name}</name><type>{kind}</type><nominal_srate>{rate}</nominal_srate><channel_format>double64"
        info += (
            f"</channel_format><channel_count>{len(rows)}</channel_count><desc><channels>{channels}</channels></desc>"
        )
        samples = b"".join(struct.pack(f"<B{len(row)}d", 8, *row) for row in np.vstack([stamps, rows]).T)
        contents = {2: f"<info>{info}</info>".encode(), 3: struct.pack("<BI", 4, len(stamps)) + samples}
        contents |= {4: struct.pack("<2d", stamps[0], offset), 6: b"<info><writer>test</writer></info>"}
        parts += [chunk(tag, struct.pack("<I", number) + content) for tag, content in contents.items()]
    path.write_bytes(b"".join(parts))
    return path


def eeg_of(source):
    """Return the names of a source's EEG channels, and their samples."""
    eeg = [at for at, channel in enumerate(source.header().channels) if channel.is_eeg]
    return [source.header().names[at] for at in eeg], np.array(source.read(eeg, 0, np.inf))
