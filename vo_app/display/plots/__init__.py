"""Figures as image files."""

import logging

logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)  # Its cache and its fallbacks are no news.
