"""Quoted values over several lines, and Spark's backslash before a quote."""

import pytest

from hlp_spark import InputError
from hlp_spark.cleaning.report import InputReport
from hlp_spark.reading.text import in_spark, sample

NUMBERS = [(1, 2), (2, 3)]


@pytest.mark.parametrize("in_sample", [True, False])
@pytest.mark.parametrize(
    "note",
    [
        '"one\ntwo"',
        '"one\r\n\r\n# ""two"", too\r\n"',
        r'"say \"a\", or \"b\""',
        '"\\"one\\"\ntwo\\\\"',
        '"C:\\"',
        pytest.param('"' + "long\n" * 40_000 + '"', id="long"),
    ],
)
def test_an_unused_note(read, warnings, monkeypatch, note, in_sample):
    if not in_sample:
        monkeypatch.setattr(sample, "SAMPLE_BYTES", 22)
    assert read(f"src,note,dst\n1,plain,2\n2,{note},3\n")[0] == NUMBERS
    assert warnings == []


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ('src,dst\n"a\nb",c\n', [("a\nb", "c")]),
        ('"the\nsource";"the\ntarget"\n1;2\n2;3\n', NUMBERS),
        ('1\t2\t"a\nb\nc"\n2\t3\t"d\ne\nf"\n', NUMBERS),
        ('src,dst\n"\\"a\\\\",\\\\host\\b\n', [('"a\\', "\\\\host\\b")]),
        ('src,dst\n"a\\\\",b\n', [("a\\\\", "b")]),
    ],
)
def test_values_in_use(read, content, rows):
    assert read(content)[0] == rows


def test_two_stray_quotes_that_pair_up_get_a_warning(read, warnings):
    assert read('src,dst,note\n1,2,"a\n8,9,b\n7,8,5"\n2,3,c\n')[0] == NUMBERS
    assert "spans lines that look like rows" in warnings[0]


def test_a_stray_quote_swallows_no_row(read):
    content, report = 'src,dst,note\n8,9,"a\n1,2,b\n2,3,"c\nd"\n', InputReport(skip=True)
    assert read(content, report=report)[0] == NUMBERS
    assert report.count == 1


def test_a_file_too_large_to_join_shows_its_bad_rows(read, monkeypatch):
    monkeypatch.setattr(in_spark, "MOST_COPIED_BYTES", 5)
    with pytest.raises(InputError, match="1 row with other than 3 well-formed fields"):
        read('src,dst,note\n8,9,"a\n1,2,b\n')
