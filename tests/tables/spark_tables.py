"""A Spark 3.5 program. It writes tables with deletes and changed columns into a folder, and beside
each the rows that Spark itself reads from it. Then it reads what mrgraph writes."""

import json
import sys
from pathlib import Path

from pyspark.sql import SparkSession

from mrgraph.cli import main

folder, jars = map(Path, sys.argv[1:])
SETTINGS = {
    "driver.extraClassPath": f"{jars}/*",
    "driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",
    **{"driver.host": "127.0.0.1", "driver.bindAddress": "127.0.0.1", "ui.enabled": "false"},
    "sql.extensions": "io.delta.sql.DeltaSparkSessionExtension,"
    "org.apache.iceberg.spark.extensions.IcebergSparkSessionExtensions",
    "sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
    "sql.catalog.ice": "org.apache.iceberg.spark.SparkCatalog",
    **{"sql.catalog.ice.type": "hadoop", "sql.catalog.ice.warehouse": str(folder)},
    **{"sql.shuffle.partitions": "1", "databricks.delta.snapshotPartitions": "1"},
    "sql.session.timeZone": "UTC",
}
settings = {f"spark.{name}": value for name, value in SETTINGS.items()}
spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()
sql = spark.sql
sql("""CREATE TEMP VIEW paid AS SELECT id AS src, id * 7 % 500 AS dst, int(id % 90) AS amount,
    named_struct('n', id, 'tags', array(named_struct('k', string(id)))) AS about,
    timestamp '2026-12-01 00:00:00.000999' + make_dt_interval(0, int(id)) AS sent,
    IF(id % 3 = 0, NULL, concat('a/b ', id % 3)) AS kind FROM range(500)""")


def keep(name, frame):
    (folder / f"{name}.json").write_text(f"[{','.join(frame.orderBy('src').toJSON().collect())}]")


def change(table):
    sql(f"DELETE FROM {table} WHERE src % 5 = 1")
    sql(f"ALTER TABLE {table} RENAME COLUMN amount TO cents")
    sql(f"ALTER TABLE {table} RENAME COLUMN about.n TO number")
    sql(f"ALTER TABLE {table} ADD COLUMN amount STRING")
    sql(f"UPDATE {table} SET amount = 'new', dst = 0 WHERE src % 50 = 2")


for mode, checkpoints in (("name", "v2"), ("id", "classic")):
    table = f"delta.`{folder}/delta-{mode}`"
    sql(f"""CREATE TABLE {table} USING delta PARTITIONED BY (kind) TBLPROPERTIES (
        'delta.enableDeletionVectors' = 'true', 'delta.columnMapping.mode' = '{mode}',
        'delta.checkpointInterval' = '3', 'delta.checkpointPolicy' = '{checkpoints}')
        AS SELECT * FROM paid""")
    change(table)
    keep(f"delta-{mode}", spark.table(table))

for version, format in ((2, "parquet"), (3, "parquet"), (2, "orc"), (2, "avro")):
    name = f"iceberg_{version}_{format}"
    sql(f"""CREATE TABLE ice.{name} USING iceberg PARTITIONED BY (kind, months(sent))
        TBLPROPERTIES ('format-version' = '{version}', 'write.format.default' = '{format}',
        'write.delete.mode' = 'merge-on-read', 'write.update.mode' = 'merge-on-read')
        AS SELECT * FROM paid""")
    change(f"ice.{name}")
    keep(name, spark.table(f"ice.{name}"))

table = f"delta.`{folder}/widened`"
sql(f"""CREATE TABLE {table} USING delta TBLPROPERTIES ('delta.enableTypeWidening' = 'true')
    AS SELECT src, dst, smallint(amount) AS amount, sent FROM paid""")
sql(f"ALTER TABLE {table} ALTER COLUMN amount TYPE INT")
sql(f"INSERT INTO {table} VALUES (500, 0, 99999, timestamp '2026-12-01 00:00:00.000999')")
keep("widened", spark.table(table))

# Spark's SQL writes no equality deletes, as Flink does. Iceberg's own API lists a file of them.
sql("CREATE TABLE ice.equality USING iceberg AS SELECT * FROM paid")
iceberg, ids = (
    spark._jvm.org.apache.iceberg,
    spark.sparkContext._gateway.new_array(spark._jvm.int, 1),
)
table, ids[0] = iceberg.spark.Spark3Util.loadIcebergTable(spark._jsparkSession, "ice.equality"), 1
file = iceberg.FileMetadata.deleteFileBuilder(table.spec()).ofEqualityDeletes(ids)
file = file.withPath(f"{folder}/deletes.parquet").withFileSizeInBytes(1).withRecordCount(1)
table.newRowDelta().addDeletes(file.build()).commit()

for format in ("orc", "avro"):
    spark.table("paid").write.format(format).save(f"{folder}/{format}")
keep("paid", spark.table("paid"))

# A new table, a table with deletion vectors that Spark made, and ORC.
sql(f"""CREATE TABLE delta.`{folder}/overwritten` USING delta
    TBLPROPERTIES ('delta.enableDeletionVectors' = 'true') AS SELECT * FROM paid""")
sql(f"DELETE FROM delta.`{folder}/overwritten` WHERE src = 1")
for name, format in (("new", "delta"), ("overwritten", "delta"), ("new-orc", "orc")):
    words = [f"{folder}/delta-name", "--as-of=0", "--partitions=2", "-o", f"{folder}/{name}"]
    assert main.run(["convert", *words, f"--output-format={format}", "--overwrite"]) == 0
    frame = spark.read.format(format).load(f"{folder}/{name}")
    keep(name, frame.withColumnsRenamed({"source": "src", "target": "dst"}))
history = sql(f"DESCRIBE HISTORY delta.`{folder}/overwritten`").count()
earlier = sql(f"SELECT * FROM delta.`{folder}/overwritten` VERSION AS OF 1").count()
(folder / "history.json").write_text(json.dumps([history, earlier]))
