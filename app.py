"""NI Designer. Start it with `ni-designer`, or `streamlit run app.py`."""

from pages.components import shell

shell.enter()
