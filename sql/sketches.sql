-- What the cache keeps of a table's pages. test/tap/cache_changes.pl has the changes to rows.
SET metricidx.dcache = on;
SET enable_sort = off;
-- From version 16, CREATE TABLE AS would leave empty pages at the end.
CREATE TABLE t (id int, v text) WITH (autovacuum_enabled = off);
INSERT INTO t SELECT i, word(i) FROM generate_series(1, 2000) i;
ANALYZE t;

-- How the D-files of a query have dealt with pages. Raises an error unless the answer is a scan's.
CREATE FUNCTION pages_of(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    answer text[];
    work text;
BEGIN
    ASSERT plan_of(query) ~ 'D-file', plan_of(query);
    PERFORM metricidx_stats_reset();
    answer := answer_of(query);
    SELECT concat_ws(', ', 'read ' || nullif(pages_read, 0), 'learned ' || nullif(pages_learned, 0),
                     'bounded ' || nullif(pages_bounded, 0), 'replayed ' || nullif(pages_replayed, 0))
    INTO work FROM metricidx_dcache_stats();
    SET LOCAL metricidx.enable_dfile = off;
    ASSERT answer = answer_of(query), query;
    RESET metricidx.enable_dfile;
    RETURN work;
END $$;
CREATE FUNCTION search(key text, centre text, rest text DEFAULT 't') RETURNS text LANGUAGE sql
    RETURN pages_of(format('SELECT id, %s <~> %L d FROM %s ORDER BY d LIMIT 5', key, centre, rest));

-- The first search samples the rows, the second sketches them, and a repeated one is replayed.
SELECT centre, search('v', centre) FROM unnest('{tea,beans,onion,onion,tea}'::text[]) centre;
INSERT INTO t VALUES (0, 'onion');
SELECT centre, search('v', centre) FROM unnest('{onion,onion,toast}'::text[]) centre;

CREATE FUNCTION page_lines(query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    line text;
BEGIN
    FOR line IN EXECUTE 'EXPLAIN ANALYZE ' || query LOOP
        IF line ~ 'Pages|Distances Computed' THEN
            RETURN NEXT trim(line);
        END IF;
    END LOOP;
END $$;
SELECT page_lines('SELECT FROM t ORDER BY v <~> ''toast'' LIMIT 5');

-- A prepared statement shares all that, as does a table under another alias.
PREPARE near(text) AS SELECT FROM t ORDER BY v <~> $1 LIMIT 5;
SET plan_cache_mode = force_generic_plan;
SELECT page_lines('EXECUTE near(''toast'')');
RESET plan_cache_mode;
SELECT search('v', 'toast', '(VALUES (1)) one, t AS other');

-- An expression has sketches of its own, which go when a function in it is replaced.
CREATE FUNCTION part(text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN left($1, 4); END';
SELECT centre, search('part(v)', centre) FROM unnest('{tea,beans,onion,onion}'::text[]) centre;
CREATE OR REPLACE FUNCTION part(text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN right($1, 4); END';
SELECT search('part(v)', 'onion');

-- A column can get other values with no change to any page.
BEGIN;
ALTER TABLE t ADD w text DEFAULT 'tea';
SELECT count(pages_of('SELECT id, 0 d FROM t WHERE w <~> ''onion'' <= 1')) FROM generate_series(1, 2);
ROLLBACK;
ALTER TABLE t ADD w text DEFAULT 'onion';
SELECT pages_of('SELECT id, 0 d FROM t WHERE w <~> ''onion'' <= 1');

-- So can an expression that counts as immutable: by a setting, a text search configuration, the search
-- path, or a replacement after a cursor was declared. Each change makes the second row the nearest.
CREATE TABLE pair (id int, body text, raw bytea);
INSERT INTO pair VALUES (1, 'run', 'zz'), (2, 'running', 'A');
CREATE TEXT SEARCH CONFIGURATION stems (COPY = english);
CREATE SCHEMA other;
CREATE FUNCTION other.fold(text) RETURNS text LANGUAGE sql IMMUTABLE RETURN left($1, -4);
CREATE FUNCTION fold(text) RETURNS text LANGUAGE sql IMMUTABLE RETURN $1;
CREATE FUNCTION folded(text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN fold($1); END';
BEGIN;
SET LOCAL cpu_tuple_cost = 0;
\set by_setting 'SELECT id FROM pair ORDER BY raw::text <~> ''\\x7A7a'' LIMIT 1'
\set by_stems 'SELECT id FROM pair ORDER BY tsvector_to_array(to_tsvector(''stems'', body)) <%> ''{running}'' LIMIT 1'
\set by_function 'SELECT id FROM pair ORDER BY folded(body) <~> ''run'' LIMIT 1'
SELECT plan_of(query) ~ 'D-file' AS dfile FROM unnest(ARRAY[:'by_setting', :'by_stems', :'by_function']) query;
:by_setting;
SET LOCAL bytea_output = escape;
:by_setting;
:by_stems;
ALTER TEXT SEARCH CONFIGURATION stems ALTER MAPPING FOR asciiword WITH simple;
:by_stems;
:by_function;
SET LOCAL search_path = other, public;
:by_function;
SET LOCAL search_path = public;
:by_function;
DECLARE early CURSOR FOR :by_function;
CREATE OR REPLACE FUNCTION fold(text) RETURNS text LANGUAGE sql IMMUTABLE RETURN left($1, -4);
FETCH early;
ROLLBACK;
DROP TABLE pair;
DROP TEXT SEARCH CONFIGURATION stems;
DROP FUNCTION other.fold, public.fold, folded;
DROP SCHEMA other;

-- Rows that a filter has kept from the cache are read by a search that lets them through.
SELECT centre, search('v', centre, 't WHERE id % 2 = 0') FROM unnest('{tea,beans,onion}'::text[]) centre;
SELECT centre, search('v', centre) FROM unnest('{onion,toast,toast}'::text[]) centre;

-- With default settings a radius goes to the D-file once the table has been searched a few times, and
-- an ordering leaves a parallel plan for it.
CREATE TABLE long_words WITH (parallel_workers = 4) AS SELECT i AS id, noise(i, 200) AS v FROM generate_series(1, 3000) i;
ANALYZE long_words;
BEGIN;
SET LOCAL metricidx.dcache = auto;
SET LOCAL enable_sort = on;
SELECT i, plan_of('SELECT FROM t WHERE v <~> ''tea'' <= 1') ~ 'D-file' AS dfile FROM generate_series(1, 3) i;
SET LOCAL max_parallel_workers_per_gather = 4;
SET LOCAL min_parallel_table_scan_size = 0;
SET LOCAL parallel_setup_cost = 0;
SELECT i, substring(plan_of('SELECT FROM long_words ORDER BY v <~> ''tea'' LIMIT 5') FROM 'D-file|Parallel')
FROM generate_series(1, 3) i;
ROLLBACK;

-- Each partition has its own.
CREATE TABLE parts (LIKE t) PARTITION BY HASH (id);
CREATE TABLE part0 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE part1 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parts TABLE t;
ANALYZE parts;
SELECT centre, search('v', centre, 'parts') FROM unnest('{tea,beans,onion,onion}'::text[]) centre;

-- A sketch does not hide a row of the wrong size.
CREATE TABLE vectors (id int, v float8[]);
INSERT INTO vectors SELECT i, vector(i, 3) FROM generate_series(1, 1000) i;
INSERT INTO vectors VALUES (0, '{9,9}');
ANALYZE vectors;
SELECT pages_of(format('SELECT id, v <-> %L d FROM vectors WHERE id > 0 ORDER BY d LIMIT 5', vector(-i, 3)))
FROM generate_series(1, 3) i;
SELECT failure_of('SELECT FROM vectors ORDER BY v <-> vector(-3, 3) LIMIT 5');

DEALLOCATE near;
DROP TABLE t, long_words, parts, vectors;
