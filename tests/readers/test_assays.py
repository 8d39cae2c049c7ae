"""How oligos form assays."""

import warnings

import pandas as pd
import pytest

from twolevel import InputError
from twolevel.readers.assays import read_assays

F, R, P = "GACCCCAAAATCAGCGAAAT", "TCTGGTTACTGCCAGTTGAATCTG", "ACCCCGCATTACGTTTGGTGGACC"


def shapes(assays):
    return {each.name: "".join("FRP"[oligo.role] for oligo in each.oligos) for each in assays}


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("x_1_LEFT x_1_RIGHT x_1_RIGHT_alt2 x_1_PROBE", {"x_1": "FRRP"}),
        ("x_1_LEFT_0 x_1_LEFT_1 x_1_RIGHT_0 x_1_RIGHT_1", {"x_1": "FFRR"}),
        ("N1-F N1-R N1-P N2_fwd N2_rev", {"N1": "FRP", "N2": "FR"}),
        ("a3_l a3-alt1_l a3_alt_r a3_r_alt1", {"a3": "FFRR"}),
        ("RSV_F_F RSV_F_R RSV_L_F RSV_L_R", {"RSV_F": "FR", "RSV_L": "FR"}),
        ("E_Sarbeco_F1 E_Sarbeco_R2 E_Sarbeco_P1", {"E_Sarbeco": "FRP"}),
        ("g_F1 g_R1 g_F2 g_R2 g_P", {"g_1": "FRP", "g_2": "FRP"}),
        ("HKU-NF HKU-NR HKU-NP", {"HKU-N": "FRP"}),
        ("forward reverse", {"assay": "FR"}),
    ],
)
def test_by_names(names, expected):
    with warnings.catch_warnings(action="error"):
        assert shapes(read_assays(dict.fromkeys(names.split(), F))) == expected


def test_an_oligo_that_fits_no_assay_is_named():
    with pytest.warns(UserWarning, match="2 oligos that fit no assay: 'odd', 'b_F'"):
        assert shapes(read_assays({"a_F": F, "odd": P, "a_R": R, "b_F": F})) == {"a": "FR"}
    with pytest.raises(InputError, match="no forward and reverse primer form an assay"):
        read_assays({"one": F, "two": R})


@pytest.mark.parametrize(
    "headings",
    [
        "name,forward,reverse,probe",
        "Assay,Forward primer (5'-3'),Reverse primer (5'-3'),Probe sequence",
        "id,F,R,P",
    ],
)
def test_a_row_for_each_assay(headings, tmp_path):
    path = tmp_path / "assays.csv"
    path.write_text(f"{headings}\nN 1,{F},{R},FAM-{P}-BHQ1\nE,{F},{R},\n")
    for source in (path, pd.read_csv(path), pd.read_csv(path, index_col=0)):
        assays = read_assays(source)
        assert shapes(assays) == {"N 1": "FRP", "E": "FR"}
        assert [each.letters.decode() for each in assays[0].oligos] == [F, R, P]


@pytest.mark.parametrize("entry", [(F,), (F, []), (F, "not DNA!"), (F, 7), 7])
def test_entries_that_are_no_assay(entry):
    with pytest.raises(InputError):
        read_assays({"a": entry})


@pytest.mark.parametrize(
    ("file", "assays", "left_out"),
    [
        ("artic-v3.tsv", 98, 0),
        ("artic-v4.1.bed", 99, 0),
        ("artic-v5.3.2.bed", 96, 0),
        ("rsv-1000.bed", 39, 0),
        ("rsv-neb.fa", 33, 4),
        ("sars2-qpcr.csv", 12, 1),
    ],
)
def test_real_schemes(real_data, file, assays, left_out):
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert len(read_assays(real_data / "primers" / file)) == assays
    assert [str(each.message).split()[2] for each in caught] == [str(left_out)] * bool(left_out)
