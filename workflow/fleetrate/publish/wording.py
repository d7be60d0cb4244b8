"""Users' text and ages, as they appear in labels and messages."""


def printable(text: str) -> str:
    """Spells out control characters, which XML forbids and terminals obey."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def series_label(group: str, mode: str) -> str:
    return printable(f"{group} / {mode}")


def age_label(age_from: float, age_to: float, age_unit: str) -> str:
    if age_from == age_to:
        return f"age {age_from:g} {age_unit}"
    return f"ages {age_from:g} to {age_to:g} {age_unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
