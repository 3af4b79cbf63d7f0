"""Searches with psycopg 3. The PG* environment variables name a database that has the extension."""

import psycopg

SETUP = """
CREATE TEMP TABLE items AS
SELECT left(md5(i::text), 8) AS code, ARRAY[i % 200, i / 200]::real[] AS place, ARRAY[i, i + 1] AS tags
FROM generate_series(1, 20000) i;
CREATE INDEX ON items USING spbtree (code);
CREATE INDEX ON items USING spbtree (place);
CREATE INDEX ON items USING spbtree (tags);
ANALYZE items
"""

SEARCHES: list[tuple[str, list[object]]] = [
    ("SELECT code FROM items ORDER BY code <~> %s LIMIT %s", ["c4ca4239", 1]),
    ("SELECT code FROM items WHERE code <~> %s <= %s", ["c81e728", 1]),
    # A list of floats or of integers needs no cast.
    ("SELECT code FROM items ORDER BY place <-> %s LIMIT %s", [[3.1, 0.2], 1]),
    ("SELECT code FROM items ORDER BY place <-> %s LIMIT %s", [[4, 0], 1]),
    # The operator is <%>.
    ("SELECT code FROM items ORDER BY tags <%%> %s LIMIT %s", [[5, 6], 1]),
]

with psycopg.connect() as connection:
    connection.execute(SETUP)
    for statement, parameters in SEARCHES:
        connection.execute("SELECT metricidx_stats_reset()")
        [(code,)] = connection.execute(statement, parameters, prepare=True).fetchall()
        [(used,)] = connection.execute("SELECT pages > 0 FROM metricidx_stats()").fetchall()
        print(code, "from the index" if used else "from a scan")
