"""The Python API. The command imports it too, so its libraries load only when it is used."""
