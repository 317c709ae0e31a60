import logging
from pathlib import Path

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from firstwave.reporting import fonts
from firstwave.reporting.canvas import panels
from firstwave.reporting.pictures import save_pictures


@pytest.fixture
def titled(caplog):
    caplog.set_level(logging.INFO, "firstwave")
    with panels(1, 1, 1) as (figure, (axes,)):
        return figure, axes.set_title("武 North")


def font_with(letter, path):
    builder = FontBuilder(1000)
    names = [".notdef", "letter"]
    builder.setupGlyphOrder(names)
    builder.setupCharacterMap({ord(letter): "letter"})
    builder.setupGlyf({name: TTGlyphPen(None).glyph() for name in names})
    builder.setupHorizontalMetrics(dict.fromkeys(names, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "One Letter", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def test_a_system_font_supplies_the_letters(titled, monkeypatch, caplog, tmp_path):
    path = font_with("武", tmp_path / "one.ttf")
    monkeypatch.setattr(fonts, "_system_fonts", lambda: [path])
    save_pictures(titled[0], Path("plot"))
    assert titled[1].get_fontfamily()[-1] == "One Letter"
    assert not [record for record in caplog.records if "font" in record.getMessage()]


def test_without_such_a_font_there_is_a_note(titled, monkeypatch, caplog):
    monkeypatch.setattr(fonts, "_system_fonts", list)
    save_pictures(titled[0], Path("plot"))
    assert "plot.png shows boxes for letters such as 武" in caplog.text
    assert "武" in Path("plot.svg").read_text(encoding="utf-8")
