"""Dates as tables of samples hold them: in many spellings, and often only in part."""

import contextlib
import datetime
import re
from collections.abc import Iterable

from twolevel.errors import InputError

# The year, the month and the day, as far as they are known.
Date = tuple[int, ...]

CUTS = ("year", "month", "week")

_TIME = re.compile(r"[T ]\d\d?:\d\d.*")
_UNKNOWN_PARTS = re.compile(r"(?:[-/.](?:XX|\?\?|00))+\Z", re.IGNORECASE)
_RANGE = re.compile(r"(.*\d{4}.*?)(?: ?/ ?| to )(.*\d{4}.*)")
_YEAR_LAST = re.compile(r"(\d\d?) (\d\d?) (\d{4}|\d\d)")
_FORMATS = {
    1: ["%Y"],
    2: ["%Y %m", "%m %Y", "%b %Y", "%B %Y", "%Y %b"],
    3: ["%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%Y %b %d", "%d %b %y"],
}


def _words(text: str) -> str:
    text = _UNKNOWN_PARTS.sub("", _TIME.sub("", text))
    text = re.sub(r"\A(\d{4})(\d\d)(\d\d)\Z", r"\1 \2 \3", text)
    return " ".join(re.split(r"[-/., ]+", text)).strip()


def _parsed(text: str, day_first: bool) -> Date:
    if ends := _RANGE.fullmatch(text):
        first, last = (_parsed(end, day_first) for end in ends.groups())
        return next((first[:size] for size in (3, 2, 1) if first[:size] == last[:size]), ())
    if re.fullmatch(r"[2-5]\d{4}(\.\d+)?", text):  # A spreadsheet's count of days.
        return (datetime.date(1899, 12, 30) + datetime.timedelta(float(text))).timetuple()[:3]
    words = _words(text)
    size = words.count(" ") + 1
    orders = ["%d %m", "%m %d"] if day_first else ["%m %d", "%d %m"]
    numeric = [f"{order} {year}" for order in orders for year in ("%Y", "%y")]
    for format in _FORMATS.get(size, []) + numeric:
        with contextlib.suppress(ValueError):
            return tuple(datetime.datetime.strptime(words, format).timetuple()[:size])
    raise ValueError(text)


def _cut(date: Date, cut: str) -> str | None:
    if len(date) <= CUTS.index(cut):
        return None
    if cut == "week":
        return "{}-W{:02}".format(*datetime.date(*date).isocalendar())
    return f"{date[0]}-{date[1]:02}" if cut == "month" else str(date[0])


def cut_dates(texts: Iterable[str], cut: str, place: str) -> dict[str, str | None]:
    """Each date's year, month or ISO week, or None if it says too little. Others are left out."""
    texts = sorted(set(texts))
    loose = {text: found for text in texts if (found := _YEAR_LAST.fullmatch(_words(text)))}
    day_first, month_first = (any(int(each[at]) > 12 for each in loose.values()) for at in (1, 2))
    if day_first == month_first and cut != "year":
        for text, found in loose.items():
            if int(found[1]) != int(found[2]):
                raise InputError(
                    f"{place}: it is not clear whether the day or the month comes first in"
                    f" {text!r}; write the dates as YYYY-MM-DD"
                )
    cuts = {}
    for text in texts:
        with contextlib.suppress(ValueError):
            cuts[text] = _cut(_parsed(text, day_first), cut)
    return cuts
