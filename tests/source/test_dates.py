import pytest

from taxonet.node.source.dates import year_span

SPANS = {
    (1860, 1860): [
        "1860",
        "c. 1860",
        "c.1860",
        "[1860?]",
        "©1860",
        "1860-05",
        "3 May 1860",
        "18600503",
    ],
    (2001, 2001): ["2001-02-03T04:05:06Z", "03/02/2001", "2001-06"],
    (1855, 1865): ["1855–65", "1855-1865", "c. 1855 to 1865", "1855, printed 1865", "1855/1865"],
    (1798, 1802): ["1798–1802", "1798–02"],
    (1851, 1852): ["1851–2", "1851 or 1852"],
    (1950, 1959): ["1950s", "195-", "[195-?]", "195u"],
    (1800, 1899): ["19th century", "late 19th c.", "18uu", "1800s"],
    (-500, -450): ["500–450 BCE", "c. 500-450 B.C."],
    (-27, 14): ["27 BC - AD 14"],
    (950, 950): ["c. 950", "950"],
    (None, None): ["", "n.d.", "date not known", "no. 12345", "9999", "0000"],
}


@pytest.mark.parametrize("span", SPANS)
def test_spans(span):
    assert {date: year_span(date) for date in SPANS[span]} == dict.fromkeys(SPANS[span], span)
