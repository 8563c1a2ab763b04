"""What Parquet, ORC, Avro and Arrow files share: a schema, and typed rows in groups. The module of
such a format adds `opened(path)`, a context that gives a `ColumnarFile`."""
