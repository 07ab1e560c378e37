"""Figures as image files."""

import logging

# matplotlib's messages about its font cache and its fallback fonts would only distract the user.
logging.getLogger("matplotlib.font_manager").setLevel(logging.ERROR)
