-- Values of different lengths or dimensions.
\set SHOW_CONTEXT never

-- An error names the row or the index, and says what to do.
CREATE TABLE vectors AS
SELECT i AS id, (ARRAY[i, i % 7] || CASE WHEN i = 3 THEN ARRAY[0] END)::real[] AS v
FROM generate_series(1, 500) i;
CREATE INDEX ON vectors USING spbtree (v);
SET enable_sort = off;
SELECT id FROM vectors ORDER BY v <-> '{1,2}' LIMIT 1;
DELETE FROM vectors WHERE id = 3;
CREATE INDEX by_vector ON vectors USING spbtree (v);
INSERT INTO vectors VALUES (0, '{1,2,3}');
SET enable_seqscan = off;
SELECT id FROM vectors ORDER BY v <-> '{1,2,3}' LIMIT 1;
RESET enable_sort;
RESET enable_seqscan;
DROP TABLE vectors;

-- Rows that were rolled back fix nothing.
CREATE TABLE t (id int, v real[]);
CALL index_all('t', '(v)');
INSERT INTO t VALUES (0, NULL);
BEGIN;
INSERT INTO t SELECT i, ARRAY[i, i] FROM generate_series(1, 1000) i;
ROLLBACK;
SELECT agrees('SELECT id, v <-> ''{1,2,3}'' d FROM t ORDER BY d LIMIT 5');
SELECT agrees('SELECT id, 0 d FROM t WHERE v <-> ''{1,2,3}'' < 5');
INSERT INTO t SELECT i, ARRAY[i, i, i] FROM generate_series(1, 100) i;
SELECT agrees('SELECT id, v <-> ''{1,2,3}'' d FROM t ORDER BY d LIMIT 5');
CALL check_all('t');

-- Rows that a snapshot may still see do, until VACUUM.
BEGIN;
DELETE FROM t;
SELECT failure_of('INSERT INTO t VALUES (1, ''{1}'')');
COMMIT;
VACUUM t;
INSERT INTO t VALUES (1, '{1}');
DROP TABLE t;

-- A row that a join rejects is never measured.
CREATE TABLE models (id int PRIMARY KEY, name text);
INSERT INTO models VALUES (1, 'small'), (2, 'large');
CREATE TABLE embeddings AS
SELECT i AS id, 1 + i % 2 AS model, word(i) AS label,
       CASE WHEN i % 2 = 0 THEN ARRAY[i, i % 7] ELSE ARRAY[i, 1, 2] END::real[] AS v
FROM generate_series(1, 5000) i;
ANALYZE models, embeddings;
\set joined 'SELECT e.id FROM embeddings e JOIN models m ON m.id = e.model WHERE m.name = ''small'''
:joined ORDER BY e.v <-> '{1,2}' LIMIT 3;
:joined ORDER BY (1000 / (2 - e.model))::text <~> '1', e.id LIMIT 3;
-- A metric that takes any value still has the D-file there.
SELECT plan_of(:'joined' || ' ORDER BY e.label <~> ''tea'' LIMIT 3') ~ 'D-file' AS served;
DROP TABLE models, embeddings;
