"""Delta and Iceberg tables, whose metadata says which files and rows make up each version.

The driver reads the metadata with each format's own library, as a `Snapshot`. Tasks need none of
those: they read a data file as any other, through a `TableView`, and drop its deleted rows.
"""
