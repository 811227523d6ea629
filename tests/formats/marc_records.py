"""MARC records from lines such as `650 _0 $aBirds$zEurope.`, written by pymarc."""

import pymarc


def record(kind, *lines):
    made = pymarc.Record(leader=f"00000n{kind}m a2200000 a 4500")
    for line in lines:
        tag, rest = line[:3], line[4:]
        if tag < "010":
            made.add_field(pymarc.Field(tag, data=rest))
        else:
            indicators = pymarc.Indicators(*rest[:2].replace("_", " "))
            subfields = [pymarc.Subfield(part[0], part[1:]) for part in rest.split("$")[1:]]
            made.add_field(pymarc.Field(tag, indicators, subfields))
    return made


def book(number, *lines, title="A book"):
    return record("a", f"001 {number}", f"245 10 $a{title} /$cby somebody.", *lines)


def binary(*records):
    return b"".join(each.as_marc() for each in records)


def xml(*records):
    elements = b"\n".join(map(pymarc.record_to_xml, records))
    return b'<collection xmlns="http://www.loc.gov/MARC21/slim">\n' + elements + b"\n</collection>"
