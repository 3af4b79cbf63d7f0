-- Kinds of table and index, and their upkeep.
\set nearest 'SELECT agrees(''SELECT id, v <~> ''''tea'''' d FROM t ORDER BY d LIMIT 40'')'

CREATE UNLOGGED TABLE t AS SELECT i AS id, word(i) AS v FROM generate_series(1, 500) i;
CALL index_all('t', '(v)');
INSERT INTO t SELECT i, word(i) FROM generate_series(501, 2000) i;
:nearest;
ALTER TABLE t SET LOGGED;
:nearest;
DROP TABLE t;

CREATE TEMP TABLE t (id int, v text);
CALL index_all('t', '(v)');
SELECT agrees('SELECT id, v <~> ''tea'' d FROM t ORDER BY d');
INSERT INTO t SELECT i, word(i) FROM generate_series(1, 2000) i;
DELETE FROM t WHERE id % 2 = 0;
VACUUM t;
:nearest;
CALL check_all('t');
DROP TABLE t;

-- Partial and expression indexes, and updates.
CREATE TABLE t AS SELECT i AS id, word(i) AS v FROM generate_series(1, 2000) i;
CALL index_all('t', '(upper(v)) WHERE id % 2 = 0');
UPDATE t SET v = v || 's' WHERE id % 3 = 0;
UPDATE t SET id = id + 10001 WHERE id % 5 = 0;
SELECT agrees('SELECT id, 0 d FROM t WHERE id % 2 = 0 AND upper(v) <~> ''TEA'' <= 2');
SELECT plan_of('SELECT FROM t ORDER BY upper(v) <~> ''TEA'' LIMIT 1') !~ 'Index' AS needs_predicate;
CALL check_all('t');

\set ECHO none
SELECT format('CREATE INDEX CONCURRENTLY ON t USING %I (v)', method) FROM methods \gexec
\set ECHO all
:nearest;
REINDEX TABLE t;
REINDEX TABLE CONCURRENTLY t;
VACUUM FULL t;
:nearest;
CALL check_all('t');
BEGIN;
TRUNCATE t;
INSERT INTO t SELECT i, word(-i) FROM generate_series(1, 100) i;
:nearest;
ROLLBACK;
:nearest;
DROP TABLE t;

-- A build that does not fit in memory.
CREATE TABLE t AS SELECT i AS id, word(i) AS v FROM generate_series(1, 60000) i;
SET maintenance_work_mem = '1MB';
CALL index_all('t', '(v)');
RESET maintenance_work_mem;
:nearest;
CALL check_all('t');
SELECT format_version, metric, mapping, generations, height > 1 AS tall, entries, nulls,
       leaf_pages + inner_pages + object_pages + null_pages + free_pages + 1 =
           pg_relation_size(index) / 8192 AS pages_add_up,
       fill BETWEEN 0.6 AND 1 AS full, intrinsic_dimensionality > 1 AS dimensions, reindex_advised
FROM our_indexes i, metricidx_info(index) WHERE relation = 't'::regclass AND i.method = 'spbtree';

-- VACUUM frees pages, which later rows use.
CREATE TEMP TABLE sizes AS SELECT index, pg_relation_size(index) AS size FROM our_indexes;
DELETE FROM t WHERE id % 20 > 0;
VACUUM t;
SELECT bool_and(entries = 3000 AND reindex_advised) AS shrunk
FROM our_indexes, metricidx_info(index) WHERE relation = 't'::regclass;
INSERT INTO t SELECT i, word(i) FROM generate_series(1, 30000) i WHERE i % 20 > 0;
SELECT bool_and(pg_relation_size(index) <= size * 1.1) AS reused FROM sizes;
:nearest;
CALL check_all('t');
DROP TABLE t;

-- Nodes and objects compete for those pages, and a few objects must not take them all.
CREATE TABLE t (id int, v text) WITH (autovacuum_enabled = off);
CALL index_all('t', '(v)');
\set ECHO none
SELECT 'DELETE FROM t WHERE unit(id, ' || round || ') < 0.9', 'VACUUM t',
       format('INSERT INTO t SELECT i, rpad(word(i), CASE WHEN i %% 30 = 0 THEN 300 ELSE 60 END)
               FROM generate_series(%s, %1$s + 4999) i', round * 5000)
FROM generate_series(1, 5) round \gexec
\set ECHO all
TRUNCATE sizes;
INSERT INTO sizes SELECT index, pg_relation_size(index) FROM our_indexes;
REINDEX TABLE t;
SELECT index, size < 2 * pg_relation_size(index) AS near_fresh FROM sizes ORDER BY index::text;
DROP TABLE t;

-- An index that starts empty and is fed in order learns to prune.
CREATE TABLE t (id int, v float4[]);
CALL index_all('t', '(v)');
INSERT INTO t SELECT i, ARRAY[i / 1000.0, unit(i, 1), unit(i, 2)] FROM generate_series(1, 20000) i;
\set near 'SELECT id, v <-> ''{17,0.5,0.5}'' d FROM t ORDER BY d LIMIT 10'
SELECT agrees(:'near'), most_distances(:'near') < 8000 AS all_prune;
BEGIN;
DELETE FROM methods WHERE method = 'dsacltree';
DROP INDEX t_v_idx2;
SELECT most_distances(:'near') < 1500 AS mappings_prune;
ROLLBACK;
CALL check_all('t');
DROP TABLE t;

-- Large values: with short headers, compressed, external and on many pages, and so as pivots too.
CREATE TABLE t (id int, v text, lz4 text);
-- A server that was built without lz4 keeps its default.
DO $$ BEGIN
    ALTER TABLE t ALTER lz4 SET COMPRESSION lz4;
EXCEPTION WHEN feature_not_supported THEN
END $$;
INSERT INTO t SELECT size + i, v, v
FROM unnest('{120,250,2000,8130,20000}'::int[]) size, generate_series(0, 19) i,
     LATERAL (SELECT CASE WHEN i % 2 = 0 THEN noise(0, size + i) ELSE rpad(word(i), size + i, 'ab') END) s(v);
CREATE TABLE big AS SELECT i AS id, decode(noise(i % 7, 40000), 'hex') || int4send(i) AS v FROM generate_series(1, 40) i;
CALL index_all('t', '(v)');
CALL index_all('t', '(lz4)');
CALL index_all('big', '(v)');
CREATE INDEX big_pivots ON big USING spbtree (v) WITH (pivots = 3);
SELECT mapping, coordinates FROM metricidx_info('big_pivots');
INSERT INTO t SELECT -id, v || 'x', v || 'x' FROM t WHERE id % 10 = 0;
SELECT agrees('SELECT id, v <~> noise(0, 2005) d FROM t ORDER BY d LIMIT 30'),
       agrees('SELECT id, lz4 <~> (SELECT lz4 FROM t WHERE id = 8131) d FROM t ORDER BY d LIMIT 30'),
       agrees('SELECT id, v <~> (SELECT v FROM big WHERE id = 5) d FROM big ORDER BY d LIMIT 9');
CALL check_all('t');
CALL check_all('big');
DROP TABLE t, big;

CREATE TABLE t (id int, v bytea);
INSERT INTO t SELECT 1, convert_to(repeat('ab', 8500000), 'UTF8');
CALL index_all('t', '(v)');
INSERT INTO t SELECT 2, set_byte(v, 16999999, 0) FROM t;
SELECT agrees('SELECT id, 0 d FROM t WHERE v <~> (SELECT v FROM t WHERE id = 1) BETWEEN 3 AND 3', dfile => false);
CALL check_all('t');
DELETE FROM t WHERE id = 1;
VACUUM t;
SELECT bool_and(free_pages > 2000 OR i.method <> 'spbtree') AS freed
FROM our_indexes i, metricidx_info(index) WHERE relation = 't'::regclass;

-- What the inspection functions refuse.
CREATE INDEX t_btree ON t (id);
SELECT failure_of('SELECT metricidx_info(''t'')'), failure_of('SELECT metricidx_check(''t_btree'')');
DROP TABLE t;
