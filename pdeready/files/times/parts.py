"""Which part of a date or of a clock a header names."""

from pdeready.measurements import names

_SPELLINGS = {
    "year": "year yr yyyy yy jahr",
    "month": "month mo mon monat",
    "day": "day dd dy dom dayofmonth tag",
    "doy": "doy dayofyear julianday jday julian jd yday yearday",
    "hour": "hour hours hr hh stunde hhmm hourminute hourmin hrmin hhmmss",
    "minute": "minute minutes min mn mi",
    "second": "second seconds sec ss",
    "millisecond": "millisecond milliseconds ms msec millis",
}
_PARTS = {spelling: part for part, spellings in _SPELLINGS.items() for spelling in spellings.split()}


def part_of(header: str) -> str | None:
    words = [word for word in names.words(header) if word not in ("utc", "local", "rtm")]
    return _PARTS.get("".join(words))
