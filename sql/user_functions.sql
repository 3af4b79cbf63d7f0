-- How a registered function is called, and what happens when it changes.
SET client_min_messages = warning;

-- An array that the executor has expanded survives its first use.
CREATE FUNCTION item(a int[], i int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN a[i]; END';
CREATE FUNCTION blocks(a int[], b int[]) RETURNS int LANGUAGE sql IMMUTABLE
    RETURN abs(item(a, 1) - item(b, 1)) + abs(item(a, 2) - item(b, 2));
SELECT metricidx_register('blocks', 'blocks(int[], int[])', '<@@>');
SELECT (ARRAY[i] || 7) <@@> '{1,1}' AS first, '{1,1}' <@@> (ARRAY[i] || 7) AS second,
       blocks(ARRAY[i] || 7, '{1,1}')
FROM generate_series(1, 3) i;
DROP FUNCTION blocks CASCADE;

-- A call by name reaches the index only while the function is strict.
CREATE FUNCTION lenient(a text, b text) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT
    AS $$BEGIN RETURN coalesce(a, '') <~> coalesce(b, ''); END$$;
SELECT metricidx_register('lenient', 'lenient(text, text)', '<@@>');
CREATE TABLE t AS SELECT i AS id, CASE WHEN i % 100 <> 0 THEN left(md5(i::text), 6) END AS v
FROM generate_series(1, 1000) i;
CALL index_all('t', '(v lenient_ops)');
SET enable_seqscan = off;
PREPARE near AS SELECT count(*) FROM t WHERE lenient(v, 'a') <= 1;
SELECT plan_of('EXECUTE near') ~ 'Index Cond' AS indexed;
EXECUTE near;
ALTER FUNCTION lenient CALLED ON NULL INPUT;
EXECUTE near;
SELECT lenient(v, 'a') FROM t ORDER BY 1 LIMIT 1;
DROP TABLE t;
DROP FUNCTION lenient CASCADE;

-- Names mean the same under any search_path, the empty one of a restore included.
CREATE SCHEMA tools;
CREATE SCHEMA metrics;
CREATE FUNCTION tools.size(a int) RETURNS int LANGUAGE sql IMMUTABLE RETURN abs(a);
CREATE FUNCTION public.difference_of(a int, b int) RETURNS int LANGUAGE sql IMMUTABLE RETURN a - b;
CREATE FUNCTION metrics.line(a int, b int) RETURNS int LANGUAGE plpgsql IMMUTABLE
    AS 'BEGIN RETURN size(difference_of(a, b)); END';
SELECT metricidx_register('line', 'metrics.line(int, int)', '<@@>');
CREATE TABLE t AS SELECT i AS id, i AS v FROM generate_series(1, 500) i;
SET search_path = '';
CREATE INDEX ON public.t USING spbtree (v public.line_ops);
SELECT id FROM public.t ORDER BY v OPERATOR(public.<@@>) 0 LIMIT 2;
SHOW search_path;
RESET search_path;
DROP TABLE t;
DROP SCHEMA tools, metrics CASCADE;

-- A REINDEX that is rolled back leaves the index stale.
CREATE FUNCTION span(a int, b int) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE RETURN abs(a - b);
SELECT metricidx_register('span', 'span(int, int)', '<@@>');
CREATE TABLE t AS SELECT i AS id, i * 2 AS v FROM generate_series(1, 3000) i;
CALL index_all('t', '(v span_ops)');
SET metricidx.enable_dfile = off;
CREATE OR REPLACE FUNCTION span(a int, b int) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN abs(a % 1000 - b % 1000);
BEGIN;
REINDEX TABLE t;
SELECT agrees('SELECT id, 0 d FROM t WHERE v <@@> 500 <= 2');
ROLLBACK;
SELECT failure_of('SELECT FROM t WHERE v <@@> 500 <= 2') ~ '^55000' AS stale;

-- A replacement that is rolled back takes its rows with it, and so does no harm.
CREATE OR REPLACE FUNCTION span(a int, b int) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN abs(a - b);
BEGIN;
CREATE OR REPLACE FUNCTION span(a int, b int) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN abs(CASE a WHEN -1 THEN 3000 ELSE a END - CASE b WHEN -1 THEN 3000 ELSE b END);
INSERT INTO t VALUES (0, -1);
ROLLBACK;
SELECT agrees('SELECT id, 0 d FROM t WHERE v <@@> 500 <= 2');
CALL check_all('t');
RESET enable_seqscan;

-- The operator is no safer in parallel than its function is now.
CREATE TABLE bare AS TABLE t;
SET parallel_setup_cost = 0;
SET min_parallel_table_scan_size = 0;
PREPARE total AS SELECT sum(v <@@> 0) FROM bare;
SELECT plan_of('EXECUTE total') ~ 'Gather' AS parallel;
ALTER FUNCTION span PARALLEL UNSAFE;
SELECT plan_of('EXECUTE total') ~ 'Gather' AS parallel;
DROP TABLE t, bare;

-- A database that version 1.0 restored lacks some dependencies, so a wrapper can be left behind.
CREATE PROCEDURE orphan_wrapper() LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM pg_depend WHERE objid = to_regproc('span_ops') AND refobjid = to_regproc('span');
    DROP FUNCTION span CASCADE;
    CREATE FUNCTION span(a int, b int) RETURNS float8 LANGUAGE sql IMMUTABLE AS 'SELECT abs(a - b)';
END $$;
CALL orphan_wrapper();
SELECT metricidx_register('span', 'span(int, int)', '<@@>');
SELECT 1 <@@> 3;
CALL orphan_wrapper();
SELECT metricidx_unregister('span');
SELECT to_regproc('span_ops') AS wrapper, count(*) AS families FROM pg_opfamily WHERE opfname = 'span_ops';

-- A field that is compressed only in the table is no corruption.
CREATE TYPE note AS (body text, rank int);
CREATE FUNCTION apart(a note, b note) RETURNS float8 LANGUAGE sql IMMUTABLE STRICT
    RETURN abs(length(a.body) - length(b.body)) + abs(a.rank - b.rank);
SELECT metricidx_register('apart', 'apart(note, note)', '<@@>');
CREATE TABLE t (body text, rank int);
CALL index_all('t', '((ROW(body, rank)::note) apart_ops)');
INSERT INTO t VALUES (repeat('x', 5000), 1);
CALL check_all('t');
-- A row that is really missing is still found.
UPDATE pg_index SET indisready = false WHERE indrelid = 't'::regclass;
INSERT INTO t VALUES ('unseen', 2);
UPDATE pg_index SET indisready = true WHERE indrelid = 't'::regclass;
SELECT failure_of('CALL check_all(''t'')') ~ '^XX002 .* lacks the row' AS found;
DROP TABLE t;
DROP TYPE note CASCADE;
