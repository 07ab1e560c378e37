from vo_app.display.live.panel import _font


def test_the_windows_font_loads_with_every_pillow_that_we_allow():
    assert _font(12, True).getlength("ww") > _font(12, False).getlength("ii") > 0
