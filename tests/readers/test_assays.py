"""How oligos form assays: by their names, their columns, their BED lines and where they bind."""

import random

import pandas as pd
import pytest
from genomes import random_dna, reverse_complement, substituted

from twolevel import Index, InputError
from twolevel.index import engine_of
from twolevel.queries.assays.grouping import grouped
from twolevel.queries.assays.lookup import Lookup
from twolevel.queries.assays.sites import Rules
from twolevel.readers.assays import read_oligos
from twolevel.readers.rows import whole_number

TEXT = random_dna(random.Random(0), 3000)
STRANGER = random_dna(random.Random(1), 100)


def plus(start):
    return TEXT[start : start + 22]


def minus(end):
    return reverse_complement(TEXT[end - 22 : end])


F, R, P = plus(200), minus(600), plus(300)


@pytest.fixture(scope="module")
def index():
    return Index.from_sequences({"v": TEXT})


@pytest.fixture
def shapes(index, tmp_path):
    def read(source, **options):
        if isinstance(source, str):
            (tmp_path / "oligos").write_text(source)
            source = tmp_path / "oligos"
        assays = grouped(Lookup(engine_of(index), 1, True), read_oligos(source, **options), Rules())
        return {each.name: "".join("FRP"[oligo.role] for oligo in each.oligos) for each in assays}

    return read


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
        ("x_sense x_anti-sense", {"x": "FR"}),
        ("mecA_F mecA_R mecA_FAM nuc_F_HEX nuc_R Cy5-nuc", {"mecA": "FRP", "nuc": "FRP"}),
        ("B_VIC_F B_VIC_R B_VIC_FAM tet_F tet_R", {"B_VIC": "FRP", "tet": "FR"}),
        ("16S_341F 16S_805R 18S_F566 18S_R1200", {"16S": "FR", "18S": "FR"}),
        ("27f 1492r 515F-Y 806R", {"27f+1492r": "FR", "515F-Y+806R": "FR"}),
        ("out_L* out_R* in_L in_R", {"out": "FR", "in": "FR"}),
        ("C_RdRp_F C_S_RdRp_P C_RdRp_R C_N_F C_N_R", {"C_RdRp": "FRP", "C_N": "FR"}),
        (
            "pan_22_l a_22a_r a_22a_r_alt1 b_22b_r",
            {"pan_22_l+a_22a_r": "FRR", "pan_22_l+b_22b_r": "FR"},
        ),
    ],
)
def test_names_need_no_binding(shapes, names, expected):
    assert shapes(dict.fromkeys(names.split(), STRANGER[:22])) == expected


@pytest.mark.parametrize(
    ("oligos", "expected"),
    [
        ({"a_F": F, "odd": P, "a_R": R}, {"a": "FRP"}),
        (
            {"a_F": F, "a_R": R, "b_F": plus(900), "b_R": minus(1200), "z_P": minus(1000)},
            {"a": "FR", "b": "FRP"},
        ),
        ({"a_F": F, "a_R": R, "spike": plus(203)}, {"a": "FRF"}),
        ({"up_F": F, "down_R": R}, {"up_F+down_R": "FR"}),
        ({"ITS1": F, "ITS4": R}, {"ITS1+ITS4": "FR"}),
        ({"w": F, "x": R, "y": minus(1600), "z": plus(1200)}, {"w+x": "FR", "y+z": "FR"}),
        ({"x": F, "y": P, "z": R, "u": plus(500), "v": minus(900)}, {"x+z": "FRP", "u+v": "FR"}),
        (
            {"27F": F, "515F": plus(900), "338R": R, "806R": minus(1200)},
            {"27F+338R": "FR", "515F+806R": "FR"},
        ),
    ],
)
def test_binding_settles_what_names_leave_open(shapes, oligos, expected):
    assert shapes(oligos) == expected


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ({"a_F": F, "a_R": R, "odd": STRANGER[:22], "b_F": plus(900)}, "2 oligos: 'odd', 'b_F'"),
        ({"a_F": F, "a_R": R, "b_P": plus(900)}, "1 oligo: 'b_P'"),
        ({"one": F, "two": plus(400)}, "2 oligos: 'one', 'two'"),
        (f"name,forward,reverse,probe\na,{F},{R},{P}\nb,{F},{R},ask Lee\n", "line 3.*'b_probe'"),
        (f"name,sequence\na_F,{F}\na_R,{R}\na_P,\n", "line 4.*'a_P' has no sequence"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*skipped")
def test_no_oligo_is_left_out(shapes, source, message):
    with pytest.raises(InputError, match=message):
        shapes(source)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"a\t{F}\t{R}\nb_F\t{plus(400)}\t{R}\n", {"a": "FR", "b_F": "FR"}),
        (f"a,{F},{P},{R}\nb,{plus(900)},{minus(1200)},{minus(1000)}\n", {"a": "FRP", "b": "FRP"}),
        (f"forward,reverse\n{F},{R}\n{P},{R}\n", {"1": "FR", "2": "FR"}),
        (f"name,primer 1,primer 2\na,{F},{R}\n", {"a": "FR"}),
        (
            f"assay,direction,name,sequence\nV4,forward,515F,{F}\nV4,reverse,806R,{R}\n",
            {"V4": "FR"},
        ),
        (f"Target;Type;Sequence\nN;Fwd;{F}\nN;Rev;{R}\nN;Probe;{P}\n", {"N": "FRP"}),
        (f"gene,name,type,seq\nN,x,F,{F}\n,y,R,{R}\nE,z,F,{P}\n,w,R,{R}\n", {"N": "FR", "E": "FR"}),
        (f"gene,name,seq\nN,a_F,{F}\nN,a_R,{R}\nN,b_F,{P}\nN,b_R,{R}\n", {"a": "FR", "b": "FR"}),
        (f">InfA For1\n{F}\n>InfA Rev1\n{R}\n>InfA Probe\n{P}\n", {"InfA": "FRP"}),
        (f">RSV F forward\n{F}\n>RSV F reverse primer for RSV\n{R}\n", {"RSV F": "FR"}),
        (f">a_F a primer for a\n{F}\n>a_R for a\n{R}\n", {"a": "FR"}),
    ],
)
def test_files_as_labs_write_them(shapes, text, expected):
    assert shapes(text) == expected


@pytest.mark.parametrize(
    "headings",
    [
        "name,forward,reverse,probe",
        "Assay,Forward primer (5'-3'),Reverse primer (5'-3'),Probe sequence",
        "id,F,R,P",
    ],
)
def test_a_row_for_each_assay(shapes, headings, tmp_path):
    path = tmp_path / "assays.csv"
    path.write_text(f"{headings}\nN 1,{F},{R},FAM-{P}-BHQ1\nE,{F},{R},\n")
    for source in (path, pd.read_csv(path), pd.read_csv(path, index_col=0)):
        assert shapes(source) == {"N 1": "FRP", "E": "FR"}
        assert [each.oligo.letters.decode() for each in read_oligos(source)[:3]] == [F, R, P]


def bed(*lines):
    return "".join("\t".join(map(str, line)) + "\n" for line in lines)


def test_the_chromosome_and_the_number_make_an_amplicon(shapes):
    text = "# artic-bed-version v3.0\n" + bed(
        ("s1", 200, 222, "flu_1_LEFT_1", 1, "+", F, "pw=1.5;gc=0.4"),
        ("s1", 200, 222, "spike_1_LEFT_2", 1, "+", substituted(F, 3), "pw=1"),
        ("s1", 578, 600, "flu_1_RIGHT_1", 1, "-", R, "pw=1"),
        ("s2", 200, 222, "flu_1_LEFT_1", 1, "+", F, "pw=1"),
        ("s2", 300, 322, "flu_1_PROBE_1", 1, "+", f"/56-FAM/{P}/3BHQ_1/", "pw=1"),
        ("s2", 578, 600, "flu_1_RIGHT_1", 1, "-", R, "pw=1"),
        ("s2", 300, 322, "other_2_LEFT", 2, "+", P, "pw=1"),
        ("s2", 578, 600, "flu_2_RIGHT_alt0", 2, "-", R, "pw=1"),
    )
    assert shapes(text) == {"s1:flu_1": "FFR", "s2:flu_1": "FPR", "other_2": "FR"}


@pytest.mark.parametrize("start", ["200", "200.0", "2.00E+02"])
@pytest.mark.parametrize("columns", [4, 5, 6])
def test_old_schemes_are_cut_from_their_reference(index, tmp_path, columns, start):
    lines = [
        ("v", start, 222, "n_1_LEFT", "n_1", "+"),
        ("v", 578, 600, "n_1_RIGHT", "n_1", "-"),
        ("v", 500, 522, "400_3_out_L*", "n_2", "+"),
        ("v", 878, 900, "400_3_out_R*", "n_2", "-"),
    ]
    (tmp_path / "s.bed").write_text(bed(*(line[:columns] for line in lines)))
    (tmp_path / "v.fa").write_text(f">v\n{TEXT}\n")
    found = index.check_assays(tmp_path / "s.bed", reference=tmp_path / "v.fa")
    assert found[["assay", "verdict", "start", "end"]].tolist() == [
        ("n_1", "perfect", 200, 600),
        ("400_3_out", "perfect", 500, 900),
    ]


def test_whole_numbers_as_spreadsheets_save_them():
    for cell in ["11320", "11320.0", "11,320", "11 320", "1.1320E+04", "1,132000e+04"]:
        assert whole_number(cell) == 11320
    assert [whole_number(cell) for cell in ["5E+00", "3e+05"]] == [5, 300_000]
    for cell in ["", "11320.5", "1E+04", "1.13E+04", "1.13205E+04", "-3"]:
        assert whole_number(cell) is None


def test_a_bed_line_marks_the_tail_of_a_short_site(index, tmp_path):
    left = ("v", 0, 12, "s_1_LEFT_1", 1, "+", "GTTACGCGCC" + TEXT[:12])
    (tmp_path / "s.bed").write_text(bed(left, ("v", 578, 600, "s_1_RIGHT_1", 1, "-", R)))
    found = index.check_assays(tmp_path / "s.bed")
    assert found[["verdict", "start", "end"]].tolist() == [("perfect", 0, 600)]


@pytest.mark.parametrize("entry", [(F,), (F, []), (F, "not DNA!"), (F, 7), 7])
def test_entries_that_are_no_assay(entry):
    with pytest.raises(InputError):
        read_oligos({"a": entry})


@pytest.mark.parametrize(
    ("file", "assays", "oligos"),
    [
        ("artic-v3.tsv", 98, 218),
        ("artic-v4.1.bed", 99, 209),
        ("artic-v5.3.2.bed", 96, 192),
        ("rsv-1000.bed", 39, 315),
        ("rsv-neb.fa", 35, 77),
        ("sars2-qpcr.csv", 12, 36),
    ],
)
def test_real_schemes(shapes, real_data, file, assays, oligos):
    found = shapes(real_data / "primers" / file)
    assert (len(found), len("".join(found.values()))) == (assays, oligos)
