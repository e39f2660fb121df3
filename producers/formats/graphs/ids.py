"""What the text of a cell may mean: a number, a missing value, or another spelling of a name."""

import re
import unicodedata
from decimal import Decimal

# Such as #N/A, #DIV/0! and #NAME?, in the languages that spreadsheets speak.
SPREADSHEET_ERROR = re.compile(r"#(N/[ABD]|NV|\u041d/\u0414|[¡¿]?[^\W\d_a-z]+(/0)?[!?])|Err:\d{3}")
# As R, pandas, Python and databases write one.
_MISSING = {
    *("NaN", "nan", "NAN", "-nan", "NaT", "n/a", "N/A", "N/a", "<NA>", "\\N"),
    *("NA", "NULL", "null", "None"),
}
# In any case. Each of these is also somebody's name, or a symbol.
_PERHAPS_MISSING = {
    *("na", "n.a.", "nan", "null", "(null)", "none", "nil", "undefined", "missing", "inf", "-inf"),
    *("-", "--", "\N{EN DASH}", "\N{EM DASH}", "?", "."),
}

# Spreadsheets also write 12 as 12.0 or 1.2E+01.
_NUMBER = re.compile(r"[-+]?\d{1,20}(?:\.(\d{0,20}))?(?:[eE]([-+]?\d\d?))?")
# No-break spaces and apostrophes separate thousands and nothing else; points and commas may not.
_PLAINLY_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([\xa0\u2009\u202f'\u2019]\d{3}){1,6}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., ]\d{2,3})*[., ]\d{3}")


def whole_number(name: str) -> int | None:
    if not _NUMBER.fullmatch(name):
        spaced = _PLAINLY_GROUPED.fullmatch(name)
        return int(re.sub(r"[^-\d]", "", name)) if spaced else None
    number = Decimal(name)
    return int(number) if number == int(number) else None


def is_number(name: str) -> bool:
    return bool(_NUMBER.fullmatch(name))


def is_missing(name: str) -> bool:
    return name in _MISSING or bool(SPREADSHEET_ERROR.fullmatch(name))


def may_be_missing(name: str) -> bool:
    return name.lower() in _PERHAPS_MISSING or not name.strip("#")


def may_be_grouped(name: str) -> bool:
    """Whether it could be a number with thousands separators."""
    return bool(_GROUPED.fullmatch(name))


def may_be_rounded(name: str) -> bool:
    """Whether it shows fewer digits than it has: a spreadsheet's 1.23E+05, or C's 1.23457e+06.

    R's 1e+05 and 1.2e+07 are exact.
    """
    if not (parts := _NUMBER.fullmatch(name)):
        return False
    decimals = len(parts[1] or "")
    return int(parts[2] or 0) > decimals and ("E" in name or decimals >= 5)


def in_plain_digits(name: str) -> str:
    """12.0 as 12. Leading zeros stay, since they may tell two codes apart."""
    if name.isdecimal():
        return name if name.isascii() else "".join(str(int(digit)) for digit in name)
    number = whole_number(name)
    return name if number is None else str(number)


def likeness(name: str) -> str:
    """The same for names that differ only in case, Unicode form, spacing or a decimal point."""
    if not name.isascii():
        folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())
        name = "".join(c for c in folded if unicodedata.category(c) != "Cf")
    return in_plain_digits(" ".join(name.lower().split()))
