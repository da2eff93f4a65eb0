"""Dates and times as spreadsheets and agencies write them."""

import calendar
import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

_ZONES = {"utc": 0, "ut": 0, "gmt": 0, "z": 0, "jst": 9}  # hours ahead of UTC
_ORDERS = {
    spelling: order
    for order in ("ymd", "dmy", "mdy")
    for year in ("yy", "yyyy")
    for spelling in (order, "_".join({"y": year, "m": "mm", "d": "dd"}[part] for part in order))
}
HEADING_UNITS = [
    "_".join(filter(None, (order, clock, zone)))
    for order in ("", *_ORDERS)
    for clock in ("", "hh_mm", "hh_mm_ss", "hh_mm_ss_s", "hh_mm_ss_ss", "hh_mm_ss_sss")
    for zone in ("", *_ZONES)
    if order or clock or zone
]
"""What a heading may say after a column's name."""

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_CLOCK = re.compile(
    r"(?<!\d)(\d\d?)[:時](\d\d?)(?:[:分](\d\d?(?:[.,]\d+)?)?秒?)?"  # hour, minute and second
    r" ?([ap]m)? ?([a-z]{1,3})? ?(?:([-+])(\d\d?):?(\d\d)?)?$"  # half of the day, zone and offset
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t_ -]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?)?")
_SPREADSHEET_DAYS = re.compile(r"[2-4]\d{4}([.,]\d+)?")  # from 1954 to 2036
_POSIX_SECONDS = re.compile(r"(\d{9}|1[0-8]\d{8})(\.\d+)?")  # a later one could be yyyymmddhh
_SPREADSHEET_EPOCH = datetime(1899, 12, 30, tzinfo=UTC).timestamp()
_LONGEST = 60  # characters
_CURE = "write it as 2011-02-25T13:07:26"


class UnreadableTime(ValueError):
    """A cell is no time, or could be either of two. The message is the cure."""

    def __init__(self, row: int, cure: str) -> None:
        super().__init__(cure)
        self.row = row


def is_time_of_day(cell: str) -> bool:
    """Whether a cell is a time with no date."""
    return bool(_CLOCK.match(cell[:_LONGEST].lower()) or re.fullmatch(r"\d{6}(\.\d+)?", cell))


def parse_times(cells: Sequence[str], heading: str, missing: float | None) -> list[float]:
    """Return a column in POSIX seconds. Its heading, in words, may state the zone and the order of a date's parts.

    Failing that, the order is the one that makes every cell a date.
    """
    padded = f"_{heading}_"
    offset = next((3600 * hours for zone, hours in _ZONES.items() if f"_{zone}_" in padded), 0)
    stated = [order for spelling, order in _ORDERS.items() if f"_{spelling}_" in padded][:1]
    readings: list[list[float]] = []
    faults = []
    for order in stated or ("dmy", "mdy", "ymd"):
        times = []
        for row, cell in enumerate(cells):
            try:
                times.append(missing if not cell and missing is not None else _posix_time(cell, order, offset, stated))
            except (ValueError, OverflowError):
                faults.append(row)
                break
        else:
            readings.append(times)
    if not readings:
        raise UnreadableTime(max(faults), _CURE)
    for row, times_of_row in enumerate(zip(*readings, strict=True)):
        if len(set(map(repr, times_of_row))) > 1:
            cure = 'the order of its day, month and year is unclear. State it in the heading, as in "time (dd/mm/yyyy)"'
            raise UnreadableTime(row, f"{cure}, or {_CURE}")
    return readings[0]


def _posix_time(cell: str, order: str, offset: float, stated: Sequence[str]) -> float:
    text = unicodedata.normalize("NFKC", cell).lower().strip()
    if len(text) > _LONGEST:
        raise ValueError(text)
    if _SPREADSHEET_DAYS.fullmatch(text):
        return _SPREADSHEET_EPOCH + 86400 * float(text.replace(",", ".")) - offset
    if _POSIX_SECONDS.fullmatch(text):
        return float(text)
    if compact := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}".format(*compact.groups("0"))
    clock = _CLOCK.search(text)
    if clock is None and text[:4].isdecimal() and (iso := _iso_time(text)):
        return iso.replace(tzinfo=iso.tzinfo or UTC).timestamp() - (0 if iso.tzinfo else offset)
    date = _WEEKDAY.sub("", text[: clock.start()].removesuffix("t") if clock else text)
    if not stated and re.match(r"\d\d?\.\d\d?\.\d{4}", date):  # only day-first countries write points
        order = "dmy"
    return _midnight(date, order).timestamp() + (_seconds_of_day(clock, offset) if clock else -offset)


def _iso_time(text: str) -> datetime | None:
    try:
        return datetime.fromisoformat(text.upper().replace("/", "-").removesuffix("UTC").strip())
    except ValueError:
        return None


def _midnight(date: str, order: str) -> datetime:
    """Return a date's start. `order` counts only where a four-digit year or a month's name does not settle it."""
    parts = re.findall(r"\d+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", date))
    if len(parts) == 2 and len(parts[0]) == 4:
        year, day_of_year = map(int, parts)
        if len(parts[1]) < 3 or not 1 <= day_of_year <= 365 + calendar.isleap(year):
            raise ValueError(date)
        return datetime(year, 1, 1, tzinfo=UTC) + timedelta(day_of_year - 1)
    if len(parts) != 3:
        raise ValueError(date)
    if len(parts[0]) == 4 and parts[0].isdecimal():
        order = "ymd"
    elif parts[0].isalpha() or parts[1].isalpha():
        order = "mdy" if parts[0].isalpha() else "dmy"
    year_text, month, day = (parts[order.index(part)] for part in "ymd")
    if len(year_text) not in (2, 4):
        raise ValueError(date)
    year = int(year_text) if len(year_text) == 4 else 1970 + (int(year_text) - 70) % 100
    return datetime(year, _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month), int(day), tzinfo=UTC)


def _seconds_of_day(clock: re.Match[str], offset: float) -> float:
    """Return the seconds from the date's midnight in UTC. Catalogues round up to a 60th second."""
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    half_day, zone, sign = clock[4], clock[5], clock[6]
    if hour > (12 if half_day else 24) or minute > 59 or second >= 61 or (zone and zone not in _ZONES):
        raise ValueError(clock[0])
    if half_day:
        hour = hour % 12 + 12 * (half_day == "pm")
    if sign:
        offset = int(f"{sign}1") * (3600 * int(clock[7]) + 60 * int(clock[8] or 0))
    elif zone:
        offset = 3600 * _ZONES[zone]
    return 3600 * hour + 60 * minute + second - offset
