"""Tables and oligos: chosen examples, the real primer schemes, and seeded random tables."""

import csv
import io
import os
import random
import warnings

import pytest

from twolevel.errors import InputError, OptionError
from twolevel.readers.notation import bare

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = 300 * int(os.environ.get("TWOLEVEL_FUZZ", "1"))
A, B, C = "TCTACGATTAAGTCACAACC", "TTACGGTCTGCGTTGGAATC", "GTGARATGGTCATGTGTGGCGG"
TRIPLETS = "TCT ACG ATT AAG TCA CAA CC"
PEPTIDE = "MKVLAAGIVGLLLAQWEFDSHK"


@pytest.fixture
def table(read):
    def table(text, **options):
        content = text if isinstance(text, bytes) else text.encode()
        return [(name, sequence.decode()) for name, sequence in read(content, **options)[1]]

    return table


@pytest.mark.parametrize(
    "written",
    [
        TRIPLETS,
        TRIPLETS.replace(" ", "-"),
        f"5'-{A}-3'",
        f"5′ – {TRIPLETS} – 3′",
        f"5’{A}3’",
        f"5´-{A}",
        f"5ʹ‐{A}‐3ʹ",
        f"(5'){A}(3')",
        TRIPLETS.replace(" ", "\u2009"),
        f"5-{A}-3",
        f"3'-{A[::-1]}-5'",
        f"FAM-{A}-TAMRA",
        f"5'-6-FAM-{A}-MGB-NFQ-3'",
        f"5'-Cy5-{A}-BHQ-2-3'",
        f"[HEX]{A}[BHQ1]",
        f"/56-FAM/{A[:9]}/ZEN/{A[9:]}/3IABkFQ/",
        f"T*C*+T{A[3:]}",
    ],
)
def test_oligos_as_people_write_them(table, written):
    assert bare(written) == A
    assert table(f"{written}\n{B}", role="queries") == [("seq1", A), ("seq2", B)]
    for separator in ("\t", ",", " "):
        assert table(f"a{separator}{written}\nb{separator}{B}") == [("a", A), ("b", B)]


def test_what_is_not_understood_stays():
    for text in [
        f"XYZ-{A}",
        f"{A}/iUnheardOf/A",
        "VICACGTACGTTAMRA",
        "MKV*",
        f"3'-{A}-3'",
        "AC-GT",
    ]:
        assert bare(text) == text
    assert bare("ACGTAC(A/G)TT[c/t]") == "ACGTACRTTY"


@pytest.mark.parametrize("role", ["collection", "queries"])
@pytest.mark.parametrize(
    ("text", "records"),
    [
        (f"CAT\t{A}\nGAG\t{B}", {"CAT": A, "GAG": B}),
        (f"CAT_F {A}\nCAT {B}", {"CAT_F": A, "CAT": B}),
        (f"CAT   {A}\nGATA  {B}", {"CAT": A, "GATA": B}),
        (f"name,seq\nGATTACAGATTACA,{A}", {"GATTACAGATTACA": A}),
        (f"FWD\t{A}\n\t{B}", {"FWD": A, "seq2": B}),
        (f"Name Sequence\nCAT_F {TRIPLETS}\nGAG {B}", {"CAT_F": A, "GAG": B}),
        (f"DNA\n{A}", {"seq1": A}),
        (f"a,NNNNRYKMSW\nb,{B}", {"a": "NNNNRYKMSW", "b": B}),
        (f"a,5' VIC {A} MGB 3'", {"a": A}),
        (f"name,seq,note\na,{A},same as {B}", {"a": A}),
        (f"{A};fwd\n{B};rev", {"fwd": A, "rev": B}),
        (f"{A}\t17\n{B}\t3", {"seq1": A, "seq2": B}),
        (f"{A} {B}", {"seq1": A, "seq2": B}),
        (f'"{A}"\n"{B}"', {"seq1": A, "seq2": B}),
        (f"Sequence,,\n{A},,\n{B},,", {"seq1": A, "seq2": B}),
        (f"My primers\n\nSEQUENCE\n{A}\n{B}", {"seq1": A, "seq2": B}),
        ("sequence\nACGT\nGGCC\n", {"seq1": "ACGT", "seq2": "GGCC"}),
        ("id,sequence\na,ACGT\nb,GGA", {"a": "ACGT", "b": "GGA"}),
        (f"N1\t{A}\t{B}", {"N1_1": A, "N1_2": B}),
        (
            f"Gene,Forward,Reverse,Probe\nN,{A},{B},-\nE,{B},{A},{C}",
            {"N_Forward": A, "N_Reverse": B, "E_Forward": B, "E_Reverse": A, "E_Probe": C},
        ),
        (f"fwd_name,fwd,rev_name,rev\nf1,{A},r1,{B}", {"f1": A, "r1": B}),
        (f"Primer 1 {TRIPLETS}\nPrimer 2 {B}", {"Primer 1": A, "Primer 2": B}),
        (f"Plate 7\n{A}", {"seq1": A}),
        (f"name,Sequence (3'-5')\np,3'-{A[::-1]}-5'", {"p": A}),
        (f"Primer name   Sequence (5'-3')\nN1 F          {TRIPLETS}", {"N1 F": A}),
        (f"fwd: {A}\nrev: {B}", {"fwd": A, "rev": B}),
        (f"| Name | Sequence |\n|---|---|\n| a | {A} |", {"a": A}),
        (f"#name\tnote\tseq\n#old\tx\t{C}\na\tfirst\t{A}", {"a": A}),
        (f"sep=;\n;;\n;Name;Seq\n;#1;{A}\n;;\n;Name;Seq\n;;{B}", {"#1": A, "seq2": B}),
        (f'"","name","seq"\n"1","a, ""b""\nc","{A}"', {'a, "b" c': A}),
        (f"Note,Primer,Sequence\nouter,CAT,{A}\ninner,GAG,{B}", {"CAT": A, "GAG": B}),
        (f"chrA\t1\t21\tleft\t1\t+\t{A}\nchrB\t5\t25\tright\t1\t-\t{B}", {"left": A, "right": B}),
        (f"AAACCTGAGAAACCAT-1,{A}", {"AAACCTGAGAAACCAT-1": A}),
        (f"SPIKE\t{PEPTIDE}\nNSP\t{PEPTIDE[::-1]}", {"SPIKE": PEPTIDE, "NSP": PEPTIDE[::-1]}),
        ("name,peptide\np1,SIINFEKL", {"p1": "SIINFEKL"}),
        (f'"{A * 10_000}","long"\n"{B}","short"', {"long": A * 10_000, "short": B}),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_columns_are_found(table, role, text, records):
    assert table(text, role=role) == list(records.items())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"GATTACA,{A}\nTATAGG,{B}", r"line 1: .*columns 1 \('GATTACA'\) and 2 .*--columns"),
        (f"id,dna,protein\na,{A},{PEPTIDE}", "line 2: .*'dna'.*'protein'.*--columns"),
        (f"a,{A}\nb,{B}\nc, the third,{C}", "line 3: the sequence is in column 3"),
        (f'a\t{A}\t"\nb\t{B}\t"\n', "line 1: a quoted cell"),
        (f"a,{A}\nb,{B}/5Xyz/", "line 2: '/5Xyz/' is not part of a sequence"),
        (f"N1 forward {A}\nN2 {B}", "line 1: the sequence is in column 3"),
        (f"CAT {A}", "line 1: it is not clear.*--columns"),
        (f"{A}\n{B}\n{A} CAT", "line 3: .* may be one sequence or several.*--format lines"),
        ("TATA\tTATAAA", "line 1: .*--columns"),
        (f'name,seq\np,"{A}\n{B}"', "line 2: .* seems to be two oligos"),
        (f"name\tseq\np\t5'-{A}-3' 5'-{B}-3'", "line 2: .* seems to be two oligos"),
        (f"name,Sequence (3'-5')\np,{A}", "line 2: the heading .* written backwards"),
        (f"name,3′ to 5′\np,{A}", "line 2: the heading .* written backwards"),
        (f"a,{A}\nb,{A}rC{B}", "line 2: .* a small r or m"),
    ],
)
def test_doubt_is_said(table, text, cause):
    with pytest.raises(InputError, match=cause):
        table(text)


def test_rows_with_no_sequence_are_counted(table):
    with pytest.warns(UserWarning, match="skipped 2 rows with no sequence, first line 2"):
        assert table(f"name,seq\na,\nb,{B}\nto be ordered", role="queries") == [("b", B)]


@pytest.mark.parametrize("sequence", [A, f"5’-{A}-3’"])
@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("cp1251", ["прямой", "обратный"]),
        ("mac_cyrillic", ["прямой", "обратный"]),
        ("cp1250", ["přímý", "zpětný"]),
        ("cp1253", ["εμπρός", "ανάστροφος"]),
        ("cp932", ["ポリメラーゼ", "表_順方向"]),  # Their second bytes include | and \.
        ("gbk", ["正向引物", "反向引物"]),
        ("cp950", ["正向引子", "反向引子"]),
        ("cp949", ["정방향", "역방향"]),
    ],
)
def test_other_code_pages_are_guessed(table, page, names, sequence):
    text = "".join(f"{name},{sequence}\n" for name in names)
    assert table(text.encode(page)) == [(name, A) for name in names]


@pytest.mark.parametrize("page", ["cp1252", "mac_roman", "cp850"])
def test_western_code_pages(table, page):
    assert table(f"Größe,{A}".encode(page)) == [("Größe", A)]


def test_a_code_page_never_costs_a_base(table):
    with pytest.raises(InputError, match=r"line 1: .* is not part of a sequence"):
        table("正向引物,5".encode("gbk") + b"\x92" + A.encode())


@pytest.mark.parametrize("gap", "-.?")
@pytest.mark.parametrize("header", ["", "id,seq\n"])
def test_an_aligned_genome_may_start_with_many_gaps(table, gap, header):
    rows = [("a", gap * 300 + A * 5), ("b", gap * 70 + B * 5)]
    assert table(header + "\n".join(map(",".join, rows))) == rows


def test_short_sites_may_be_mostly_codes(table):
    rows = [("EcoRI", "GAATTC"), ("HinfI", "GANTC"), ("CfrI", "YGGCCR"), ("box", "RRCWWGYY")]
    assert table("\n".join(map("\t".join, rows)), role="queries") == rows


def test_a_wrapped_cell_is_one_sequence(table):
    assert table(f'name,seq (5′-3′)\np,"{A * 3}\n{B}"') == [("p", A * 3 + B)]


def test_a_comma_in_a_cell_does_not_glue_its_name_on(table):
    assert table(f"name\tseq\ncat\t{A},{B}", role="queries") == [("cat", f"{A},{B}")]


def test_peptides(table):
    options = {"role": "queries", "residues": True}
    assert table("SPIKE,SIINFEKL", **options) == [("SPIKE", "SIINFEKL")]
    assert table("Peptide\nSIINFEKL", **options) == [("seq1", "SIINFEKL")]
    assert table("PEPTIDE\nLEFT", **options) == [("seq1", "PEPTIDE"), ("seq2", "LEFT")]
    with pytest.raises(InputError, match="--columns"):
        table("SIINFEKL\tGILGFVFTL", **options)


def test_columns_can_be_named(table):
    text = f"Title\nTag,Spacer,Größe\nGATTACA,{A},ACG\n"
    assert table(text, columns="tag,Spacer") == table(text, columns=[1, 2]) == [("GATTACA", A)]
    assert table(text.encode("cp1252"), columns="Größe") == [("seq1", "ACG")]
    assert table(text, columns=",1,2") == [("seq1", "GATTACA"), ("seq2", A)]
    assert table(f"CAT {A}", columns="1,2") == [("CAT", A)]
    assert table("a\tto be, or not", columns="1,2", verbatim=True) == [("a", "to be, or not")]
    with pytest.raises(InputError, match="no single column 'seq'; its headings are 'Tag', "):
        table(text, columns="Tag,seq")
    with pytest.raises(InputError, match="no single column '9'"):
        table(text, columns="9")
    with pytest.raises(InputError, match="no single column '2'"):
        table(",,\n", columns="1,2")
    with pytest.raises(OptionError, match="NAME,SEQUENCE"):
        table(text, columns="Tag,")
    both = f"id,dna,protein\na,{A},{PEPTIDE}"
    assert [table(both, residues=each)[0][1] for each in (False, True)] == [A, PEPTIDE]


@pytest.mark.parametrize(
    "text",
    [
        "name,city\nAnna,Gatt\nCat,Bath\n",
        f"The primer {A} was used\nfor all samples, as before.\nIt did well.\nSo we kept it.\n",
        "<!DOCTYPE html>\n" + f'<tr><th>a</th><td class="letters">{A * 3}</td></tr>\n' * 9,
        "TO BE\tOR NOT\nTAG\tIT\n",
    ],
)
def test_other_text_stays_raw(read, text):
    assert read(text.encode())[0] == "raw"


@pytest.mark.parametrize(
    ("file", "separator", "name", "sequence", "header"),
    [
        ("artic-v3.tsv", "\t", 0, 2, 1),
        ("artic-v5.3.2.bed", "\t", 3, 6, 0),
        ("sars2-qpcr.csv", ",", 2, 3, 1),
    ],
)
def test_real_primer_schemes(table, real_data, file, separator, name, sequence, header):
    text = (real_data / "primers" / file).read_text("utf-8")
    rows = list(csv.reader(io.StringIO(text), delimiter=separator))[header:]
    expected = [(row[name], row[sequence]) for row in rows]
    assert table(text, role="queries") == table(text) == expected
    assert table(text.split("\n", 1)[1]) == expected[1 - header :]


def random_table(rng):
    """Records, and a table that holds them, as some program or person might have saved it."""
    separator = rng.choice(["\t", ",", ";", " ", "    "])
    is_spaced = separator.isspace() and separator != "\t"
    stems = ["CAT_F", "GAG-", "nCoV_", "Charité_", "p", "TAT."] + ["N1, F ", 'a "b" '] * (
        not is_spaced
    )
    records = [
        (
            f"{rng.choice(stems)}{number}",
            "".join(rng.choices("ACGT" * 9 + "RYN", k=rng.randint(16, 40))),
        )
        for number in range(rng.randint(1, 6))
    ]
    case = rng.choice([str.upper, str.upper, str.lower])
    records = [(name, case(sequence)) for name, sequence in records]
    style = rng.choice(["{}", "{}", "5'-{}-3'", "5’-{}-3’", "FAM-{}-BHQ1"])
    step = 3 if rng.random() < 0.2 and not is_spaced else 99
    columns = {
        rng.choice(["name", "Name", "ID", "Oligo", "primer_id"]): [name for name, _ in records],
        rng.choice(["seq", "Sequence", "SEQUENCE", "Sequence(5'-3')", "Primer"]): [
            style.format(" ".join(each[at : at + step] for at in range(0, len(each), step)))
            for _, each in records
        ],
    }
    extras = {"Tm": ["60.5", "59,1"], "pool": ["1", "2"], "strand": ["+", "-"], "dir": ["F", "R"]}
    has_header = rng.random() < 0.6
    extras |= {"Notes": ["outer", "inner", "GOOD"]}
    for heading in rng.sample(sorted(extras), rng.randrange(4)):
        columns[heading] = rng.choices(extras[heading], k=len(records))
    headings = list(columns)
    if has_header:
        rng.shuffle(headings)
    rows = [headings] * has_header + list(zip(*map(columns.get, headings), strict=True))
    for _ in range(rng.randrange(3)):
        rows.insert(rng.randrange(len(rows) + 1), rng.choice([[], [""] * len(headings)]))
    if rng.random() < 0.3:
        rows.insert(
            0, [rng.choice(["Primers used in this study", "Table S1", "Order of 3/4/2024"])]
        )
    line_end, saved = rng.choice(["\n", "\r\n", "\r"]), io.StringIO(newline="")
    if is_spaced:
        saved.writelines(separator.join(row) + line_end for row in rows)
    else:
        quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        csv.writer(saved, delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(
            rows
        )
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252", "mac_roman"])
    return records, saved.getvalue().encode(encoding)


def test_random_tables_give_their_records(table):
    rng = random.Random(0)
    for _ in range(ROUNDS):
        records, content = random_table(rng)
        options = {
            "role": rng.choice(["collection", "queries"]),
            "chunk_bytes": rng.choice([7, 999]),
        }
        assert table(content, **options) == records, content


def test_damaged_tables_are_read_or_refused_in_one_line(read):
    rng, refused = random.Random(1), 0
    for _ in range(ROUNDS):
        content = random_table(rng)[1]
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content) + 1)
            inserted = bytes(rng.choices(b"\"'\t,; |\r\n#>5-A\0\x85\xa0\xff", k=rng.randrange(3)))
            content = content[:at] + inserted + content[at + rng.choice([0, 1, 9, 999]) :]
        options = rng.choice([{}, {}, {"format": "table"}, {"columns": "1,2"}, {"columns": "seq"}])
        try:
            with warnings.catch_warnings(action="ignore"):
                read(content, role=rng.choice(["collection", "queries"]), **options)
        except InputError as error:
            refused += 1
            assert "\n" not in str(error)
    assert 0 < refused < ROUNDS
