"""The `PQTM` commands and messages of the Quectel L89 R2.0."""
