"""EPANET files, which are read, and BIF files, which are written."""
