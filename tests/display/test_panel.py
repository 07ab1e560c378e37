"""The live window's panel, as far as it needs no display."""

from vo_app.display.live.panel import _font


def test_the_windows_font_loads_with_every_pillow_that_we_allow():
    wide = _font(12, True).getlength("ww")
    narrow = _font(12, False).getlength("ii")
    assert narrow > 0
    assert wide > narrow
