import mne
import pytest

from eeglight.core.errors import InputError
from eeglight.corpora.public.deap import CHANNELS
from eeglight.signals.regions import named_regions, scalp_regions

BACK = "C3 Cz C4; CP5 CP1 CP2 CP6; P7 P3 Pz P4 P8; PO3 PO4; O1 Oz O2; T7; T8"
PUBLISHED = {
    "general": f"Fp1 Fp2; AF3 AF4; F3 F7 Fz F4 F8; FC5 FC1 FC6 FC2; {BACK}",
    "frontal": f"Fp1 AF3; Fp2 AF4; F3 F7; F4 F8; Fz; FC5 FC1; FC6 FC2; {BACK}",
    "hemisphere": "Fp1 AF3; Fp2 AF4; F3 F7; F4 F8; Fz Cz Pz Oz; FC5 FC1; FC6 FC2; C3; C4; CP5 CP1; CP2 CP6; P7 P3; "
    "P4 P8; PO3 O1; PO4 O2; T7; T8",
}


@pytest.mark.parametrize("scheme", PUBLISHED)
def test_the_rules_give_the_published_deap_groups(scheme):
    found = [sorted(CHANNELS[i] for i in members) for members in scalp_regions(CHANNELS, scheme).values()]
    assert sorted(found) == sorted(sorted(group.split()) for group in PUBLISHED[scheme].split(";"))


def test_every_10_05_site_is_in_one_region_on_its_own_side():
    sites = mne.channels.make_standard_montage("spherical_1005").get_positions()["ch_pos"]
    names = [name for name in sites if name not in ("NAS", "LPA", "RPA") and not name.startswith("NFp")]
    regions = scalp_regions(names, "hemisphere")
    assert sorted(index for members in regions.values() for index in members) == list(range(len(names)))
    for region, members in regions.items():
        sides = {"l" if x < -1e-4 else "r" if x > 1e-4 else "Z" for x, *_ in (sites[names[i]] for i in members)}
        assert sides == {region[-1]}


def test_old_names_references_and_pairs():
    regions = scalp_regions(["EEG T3-REF", "T5", "FT7", "FP2-F8", "C3-A2"], "general")
    assert regions == {"Fp": [3], "C": [4], "P": [1], "T-l": [0, 2]}
    with pytest.raises(InputError, match="lack: E17"):
        scalp_regions(["Cz", "E17"], "general")


def test_own_regions():
    assert named_regions(["E1", "T7", "E3"], {"a": ["e3", "E1"], "b": ["T3"]}) == {"a": [0, 2], "b": [1]}
    with pytest.raises(InputError, match=r"model\.regions\.a.*'E2'"):
        named_regions(["E1"], {"a": ["E2"]})
