"""This module recognises the names of months and weekdays in 25 or so languages, using Babel."""

import unicodedata
from collections.abc import Collection
from functools import cache, lru_cache

_ENGLISH = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_LANGUAGES = (
    *("de", "de_AT", "fr", "es", "it", "pt", "nl", "pl", "ru", "uk", "tr", "sv", "da", "nb"),
    *("fi", "cs", "sk", "hu", "ro", "el", "bg", "hr", "sl", "ca", "id"),
)
# These spellings occur in exports but not in Babel's data.
_NOT_IN_BABEL = {"de": {"mrz": 3, "maerz": 3}, "es": {"sep": 9, "setiembre": 9}}


def month_readings(names: Collection[str]) -> list[dict[str, int]]:
    """Return each consistent way to give month numbers to `names`, the likeliest first.

    A reading takes all the names from one language, or from English. There can be several:
    "listopad" is November in Polish and October in Croatian. The list is empty if no language has
    all the names.
    """
    english = {name: _english_month(name) for name in names}
    if all(english.values()):
        return [english]
    readings = []
    for months in _months_by_language():
        reading = {name: months.get(_bare_letters(name)) or english[name] for name in names}
        if all(reading.values()) and reading not in readings:
            readings.append(reading)
    return readings


@lru_cache(maxsize=1000)
def is_month(name: str) -> bool:
    return bool(month_readings([name]))


def is_weekday(name: str) -> bool:
    return _bare_letters(name) in _weekdays()


def _english_month(name: str) -> int:
    """Return the number of the English month that starts with `name`, or 0 if none does."""
    return next((n for n, month in enumerate(_ENGLISH, 1) if month.startswith(name.lower())), 0)


def _bare_letters(name: str) -> str:
    """Return the name without case, accents and dots, which exports often lose."""
    letters = unicodedata.normalize("NFKD", name.upper().casefold())
    return "".join(filter(str.isalpha, letters))


@cache
def _months_by_language() -> list[dict[str, int]]:
    """Return, for each language, the month number of every spelling of a month."""
    from babel.dates import get_month_names

    languages = []
    for language in _LANGUAGES:
        months = dict(_NOT_IN_BABEL.get(language, {}))
        for width in ("wide", "abbreviated"):
            for context in ("format", "stand-alone"):
                for number, name in get_month_names(width, context, language).items():
                    months[_bare_letters(name.split()[-1])] = number  # Catalan has "de maig"
        languages.append(months)
    return languages


@cache
def _weekdays() -> set[str]:
    from babel.dates import get_day_names

    return {
        _bare_letters(name)
        for language in _LANGUAGES
        for width in ("wide", "abbreviated")
        for name in get_day_names(width, locale=language).values()
    }
