"""A Delta table as the output. Its new version appears with one commit, and older ones stay.

Tasks write Parquet parts, as for any result. Those are copied to a new folder in the table, where
no reader sees them until the commit lists them. The commit also holds the result's manifest.
"""

from __future__ import annotations

import json
import re
import time
from typing import Any

import pyarrow as pa

from mrgraph.errors import InputError, JobError, UsageError
from mrgraph.formats import extras, parquet
from mrgraph.formats.lake import delta
from mrgraph.runtime import transfers
from mrgraph.runtime.destination import Destination
from mrgraph.runtime.session import Session
from mrgraph.storage import (
    credentials,
    files,
    hadoop_settings,
    lake_tables,
    manifests,
    object_clients,
)
from mrgraph.terms import flag

#: The key in a commit's `commitInfo` whose value is the manifest, as JSON text.
_MANIFEST = "mrgraph"
_RUN_FOLDER = re.compile(r"mrgraph-[0-9a-f]{16}")
#: A table's settings under which files cannot just be added to it, and what each is.
_RULES = {
    r"delta\.columnMapping\.mode=(name|id)": "column mapping",
    r"delta\.constraints\..*": "constraints",
    r"delta\.appendOnly=true": "the rule that rows are only appended",
    r"delta\.enableIcebergCompat.*=true": "Iceberg compatibility",
}


def manifest_of(path: str, version: int, commits: int | None = 1) -> dict[str, Any]:
    """The newest manifest in so many commits up to a version; empty if mrgraph made none."""
    with delta.opened(path, version) as table:
        manifest = next((it[_MANIFEST] for it in table.history(commits) if _MANIFEST in it), "{}")
        return json.loads(manifest)


class DeltaDestination(Destination):
    def _check_place(self) -> None:
        self._deltalake = extras.library("deltalake", "delta", "writing Delta", self.shown)
        if lake_tables.versioned_table_around(self.path) != (self.path, "a Delta"):
            super()._check_place()

    def protect(self, inputs: list[str]) -> None:
        """The table itself may be an input, since a new version deletes no file."""
        super().protect([path for path in inputs if files.real(path) != self.path])

    @property
    def _version(self) -> int | None:
        has_log = files.visible(files.join(self.path, delta.LOG))
        return int(delta.pin(self.path).split()[0]) if has_log else None

    def manifest(self) -> dict[str, Any]:
        """That of the newest version, if mrgraph wrote it."""
        return {} if (version := self._version) is None else manifest_of(self.path, version)

    def is_whole(self) -> bool:
        return bool(self.manifest())

    def _has_rows(self) -> bool:
        if self._version is None:
            return False
        listed = delta.snapshot(self.path, delta.pin(self.path), None).files
        return any(file.rows != 0 for file in listed)

    def check_free(self) -> None:
        entry = files.stat(self.path)
        if entry and not entry.is_folder:
            raise UsageError(f"{self.shown} is a file; the output is a folder")
        if (version := self._version) is None:
            # A run that stopped before its commit has left its folder.
            for child in files.visible(self.path):
                if not _RUN_FOLDER.fullmatch(child.name):
                    raise UsageError(f"{self.shown} holds {child.name}, and is no Delta table")
            return
        if not self.overwrite:
            raise UsageError(
                f"{self.shown} is a Delta table already; {flag('--overwrite')} adds a new version"
            )
        with delta.opened(self.path, version) as table:
            about, schema = table.metadata(), table.schema().to_json()
        settings = [f"{name}={value}" for name, value in about.configuration.items()]
        rules = [what for rule, what in _RULES.items() if any(re.match(rule, s) for s in settings)]
        if about.partition_columns:
            rules.append("partition columns")
        if re.search(r'"delta\.(invariants|generationExpression|identity\.)', schema):
            rules.append("generated or checked columns")
        if rules:
            cause = f"this Delta table has {rules[0]}, so mrgraph cannot write it; name a new one"
            raise InputError(cause, self.shown)

    def publish(self, result: str, about: dict[str, Any], session: Session | None = None) -> None:
        listed = [entry for entry in files.entries(result) if entry.name[0] != "."]
        if not (parts := [entry for entry in listed if entry.name.startswith("part-")]):
            raise FileNotFoundError(f"{result} is gone")
        schemas, rows = zip(*files.each(_footer, parts), strict=True)
        if len(set(schemas)) > 1:
            raise JobError("the result's parts have different types, which Delta cannot hold")
        self._check_still_ours()
        folder = f"mrgraph-{files.unique_name()}"
        names = [files.join(folder, part.name) for part in parts]
        transfers.copy(session, parts, [files.join(self.path, name) for name in names])
        files.sync_tree(files.join(self.path, folder))
        now, add = time.time_ns() // 10**6, self._deltalake.transaction.AddAction
        added = [
            add(name, part.size, {}, now, True, json.dumps({"numRecords": count}))
            for name, part, count in zip(names, parts, rows, strict=True)
        ]
        self._commit(added, schemas[0], about)
        # Delta's readers and its VACUUM leave alone a name that starts with an underscore.
        for name in (manifests.BAD_LINES, manifests.COMMON_KEYS, manifests.CHANGES):
            files.remove(files.join(self.path, name))
            if files.stat(beside := files.join(result, name)):
                files.copy(beside, files.join(self.path, name))

    def _commit(self, added: list[Any], schema: pa.Schema, about: dict[str, Any]) -> None:
        deltalake, (uri, options) = self._deltalake, _for_deltalake(self.path)
        manifest = json.dumps({**manifests.VERSIONS, **about})
        properties = deltalake.CommitProperties({_MANIFEST: manifest})
        self._check_held()
        try:
            columns = deltalake.Schema.from_arrow(schema)
            if self._version is None:
                deltalake.transaction.create_table_with_add_actions(
                    uri, columns, added, storage_options=options, commit_properties=properties
                )
            else:
                table = deltalake.DeltaTable(uri, storage_options=options)
                if _needs_a_feature(schema, table):
                    feature = deltalake.TableFeatures.TimestampWithoutTimezone
                    table.alter.add_feature(feature, allow_protocol_versions_increase=True)
                table.create_write_transaction(
                    added, "overwrite", columns, commit_properties=properties
                )
        except Exception as error:  # deltalake raises the base class too
            cause = credentials.without_keys(" ".join(str(error).split()))
            raise JobError(f"the commit to {self.shown} failed: {cause}") from None
        files.sync_tree(files.join(self.path, delta.LOG))


def _footer(part: files.Entry) -> tuple[pa.Schema, int]:
    with parquet.opened(part.path) as file:
        return file.schema, sum(group.rows for group in file.groups)


def _needs_a_feature(schema: pa.Schema, table: Any) -> bool:
    """Whether the table must first be told to allow timestamps without a zone."""
    has_them = "timestamp[us]" in str(schema.types)
    return has_them and "timestampNtz" not in (table.protocol().reader_features or ())


def _for_deltalake(path: str) -> tuple[str, dict[str, str]]:
    """The table's URI and settings for deltalake's own client. That makes the commit, as it can ask
    an object store to write a file only if there is none."""
    if not files.is_remote(path):
        return path, {}
    if not files.is_object(path):
        return path, hadoop_settings.for_client(hadoop_settings.read())
    store, options = credentials.store_of(path), {}
    if own := credentials.endpoint(store):
        options["endpoint_url" if store == "s3" else "google_base_url"] = "://".join(own)
        options["allow_http"] = str(own[0] == "http").lower()
    if store == "s3":
        options["aws_region"] = object_clients.region(path.split("/")[2])
    return path, options
