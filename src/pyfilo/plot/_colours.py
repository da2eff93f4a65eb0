"""The colours that all figures share."""

BLUE = "#1f5fa8"
RED = "#c8372d"
GREY = "#8a929c"
GREEN = "#1b8a5a"
