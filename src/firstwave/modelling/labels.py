"""The user's own words for the names in a model."""

from firstwave.model.model import Model


def label(model: Model, name: str) -> str:
    """The user's words for a name; an entry like b[open] borrows those of its parameter."""
    if name.endswith("[drift]") and name.partition("[")[0] in model.walks:
        return model.labels.get(name, "Standard deviation of one step")
    return model.labels.get(name) or model.labels.get(name.partition("[")[0], "")


def series_title(model: Model, name: str) -> str:
    base, bracket, level = name.partition("[")
    title = label(model, base) or base
    return f"{title}, {level[:-1]}" if bracket else title


def title_of(model: Model, name: str) -> str:
    words = name.replace("_", " ")
    return model.labels.get(name) or (
        words.capitalize() if words.islower() and len(words) > 2 else words
    )
