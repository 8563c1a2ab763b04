"""The recipe for a SQL database, on a PostgreSQL server that listens only on a socket file."""

import glob
import os
import re
import shutil
import subprocess
import tempfile

import networkx as nx
import pytest

from tests.test_recipes import RECIPES

pytestmark = pytest.mark.stores


@pytest.fixture
def postgres():
    found = shutil.which("initdb") or max(glob.glob("/usr/lib/postgresql/*/bin/initdb"), default="")
    if not found:
        pytest.skip("this needs PostgreSQL's server")
    user = None if os.geteuid() else "nobody"  # it refuses to run as root
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:

        def run(program, *words):
            command = [
                os.path.join(os.path.dirname(found), program),
                "-D",
                f"{folder}/data",
                *words,
            ]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        if user:
            shutil.chown(folder, user)
        run("initdb", "--username=tests", "--auth=trust")
        run("pg_ctl", "start", "--log", f"{folder}/log", "-o", f"-h '' -k {folder}")
        try:
            yield f"postgresql://tests@/postgres?host={folder}"
        finally:
            run("pg_ctl", "stop")


def test_rank_the_rows_of_a_database(postgres, monkeypatch):
    from adbc_driver_postgresql import dbapi

    monkeypatch.setenv("DATABASE_URL", postgres)
    section = RECIPES.split("\n## Rank the rows of a SQL database\n")[1].split("\n## ")[0]
    exec("".join(re.findall(r"(?ms)^```python\n(.*?)^```", section)), {})
    with dbapi.connect(postgres) as database, database.cursor() as cursor:
        cursor.execute("SELECT payer, payee FROM payments WHERE amount > 50")
        expected = nx.pagerank(nx.MultiDiGraph(cursor.fetchall()), tol=1e-12)
        cursor.execute("SELECT id, rank FROM ranks")
        assert dict(cursor.fetchall()) == pytest.approx(expected, abs=1e-6) and len(expected) > 99
