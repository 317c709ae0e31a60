"""The warnings and notes of all units, gathered by topic."""

from collections.abc import Mapping

from firstwave.messages import Notice, listing, note, plural, warning
from firstwave.modelling.batch.unit_fit import UnitResult


def batch_notices(results: Mapping[str, UnitResult]) -> list[Notice]:
    notices, by_topic = [], dict[str, dict[str, str]]()
    if failed := [unit for unit, result in results.items() if result.failure]:
        text = (
            f"{len(failed):,} of {plural(len(results), 'unit')} failed: {listing(failed)}. "
            f"failures.csv gives each cause. For {failed[0]}: {results[failed[0]].failure}"
        )
        notices.append(warning("failures", text))
    for unit, result in results.items():
        for notice in result.warnings:
            by_topic.setdefault(notice.topic, {}).setdefault(unit, notice.text)
    for topic, texts in by_topic.items():
        (unit, text), *rest = texts.items()
        likewise = f" Likewise {listing(other for other, _ in rest)}." if rest else ""
        notices.append(warning(topic, f"{unit}: {text}{likewise}"))
    notes = dict.fromkeys(text for result in results.values() for text in result.notes)
    return [*notices, *(note("reading", text) for text in list(notes)[:10])]
