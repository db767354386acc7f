"""The Python API. Its libraries load only when they are used."""
