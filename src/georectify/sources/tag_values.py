"""Tags are text, in which each driver and library spells lists and numbers its own way."""

from contextlib import suppress


def listed(text: str) -> list[str]:
    """The items of "{a, b}", "[a b]" or a lone value."""
    inner = text.strip().strip("{}[]()")
    return [item.strip() for item in inner.split("," if "," in inner else None) if item.strip()]


def numbers_in(text: str) -> list[float]:
    """Empty unless every item is a number. Integers stay exact."""
    try:
        return [_number(item) for item in listed(text)]
    except ValueError:
        return []


def _number(text: str) -> float:
    with suppress(ValueError):
        return int(text)
    return float(text)


def in_lower_case(*layers: dict[str, str]) -> dict[str, str]:
    """The items of them all. Later ones win, as a band's do over its dataset's."""
    return {key.lower(): text for items in layers for key, text in items.items()}
