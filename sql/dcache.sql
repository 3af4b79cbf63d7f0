-- The distance cache and the D-file. Each comparison runs on a cache that the earlier ones warmed.
CREATE TABLE t (id int PRIMARY KEY, v text) WITH (autovacuum_enabled = off);
CREATE FUNCTION sequence(seed int) RETURNS text LANGUAGE sql IMMUTABLE
    RETURN noise(seed % 20, 150) || word(seed) || noise(seed % 60, 30);
INSERT INTO t SELECT i, sequence(i) FROM generate_series(1, 600) i;
INSERT INTO t VALUES (0, NULL);
ANALYZE t;

-- The first statement of a connection gets a D-file.
\c
EXPLAIN (COSTS OFF) SELECT id FROM t WHERE id > 5 AND v <~> 'abc' < 300;
\c
EXPLAIN (COSTS OFF) SELECT id FROM t ORDER BY v <~> 'abc' LIMIT 5;

CREATE FUNCTION by_dfile(query text) RETURNS int
LANGUAGE plpgsql SET metricidx.dcache = on SET enable_sort = off AS $$
DECLARE
    answer text[];
BEGIN
    ASSERT plan_of(query) ~ 'D-file', plan_of(query);
    answer := answer_of(query);
    SET LOCAL metricidx.enable_dfile = off;
    ASSERT answer = answer_of(query), query;
    RESET metricidx.enable_dfile;
    RETURN cardinality(answer) - 1;
END $$;
CREATE FUNCTION compare(op text DEFAULT '<~>', OUT rows int, OUT pruned bool) LANGUAGE plpgsql AS $$
BEGIN
    PERFORM metricidx_stats_reset();
    SELECT sum(by_dfile(format('SELECT id, v %s %L d FROM t ORDER BY d LIMIT 7', op, sequence(1000 + i))) +
               by_dfile(format('SELECT id, 0 d FROM t WHERE v %s %L <= 9', op, sequence(1000 + i))))
    INTO rows FROM generate_series(1, 12) i;
    SELECT dcache_pruned + dcache_hits > 4 * (SELECT count(*) FROM t) INTO pruned FROM metricidx_stats();
END $$;

SELECT * FROM compare();
UPDATE t SET v = sequence(id + 7) WHERE id % 2 = 1;
SELECT * FROM compare();
DELETE FROM t WHERE id % 3 = 1;
VACUUM t;
INSERT INTO t SELECT i, sequence(i) FROM generate_series(1001, 1200) i;
SELECT * FROM compare();
CLUSTER t USING t_pkey;
SELECT * FROM compare();
BEGIN;
UPDATE t SET v = reverse(v);
SELECT * FROM compare();
ROLLBACK;
SELECT * FROM compare();
TRUNCATE t;
INSERT INTO t SELECT i, sequence(2000 - i) FROM generate_series(1, 500) i;
SELECT * FROM compare();
BEGIN;
ALTER TABLE t RENAME TO old;
CREATE TABLE t AS TABLE old;
SELECT * FROM compare();
TRUNCATE t;
INSERT INTO t SELECT id, reverse(v) FROM old;
SELECT * FROM compare();
ROLLBACK;

-- A repeated query computes nothing, and EXPLAIN ANALYZE says so.
SET metricidx.dcache = on;
CREATE FUNCTION work_of(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN (SELECT jsonb_object_agg(key, value::int > 0) FROM jsonb_each_text(plan #> '{0,Plan,Plans,0}')
            WHERE key ~ 'Distances');
END $$;
SELECT metricidx_dcache_reset();
\set work 'SELECT work_of(''SELECT FROM t ORDER BY v <~> sequence(5) LIMIT 3'')'
:work;
:work;

-- Settings, roles and DISCARD ALL empty the cache, and it keeps within its size.
SET metricidx.dcache_pivots = 3;
:work;
CREATE ROLE regress_metricidx_reader;
GRANT SELECT ON t TO regress_metricidx_reader;
SET ROLE regress_metricidx_reader;
:work;
RESET ROLE;
DISCARD ALL;
SELECT dcache_bytes FROM metricidx_stats();
SET metricidx.dcache_size = '48kB';
SELECT policy, selection, (compare()).rows, (SELECT dcache_bytes BETWEEN 1 AND 49152 FROM metricidx_stats() WHERE policy = policy) AS fits
FROM (SELECT set_config('metricidx.dcache_policy', p, false), set_config('metricidx.dcache_selection', s, false)
      FROM unnest('{obsolete,obsolete_percentile,lru,smallest}'::text[]) p,
           unnest('{recent,internal}'::text[]) s OFFSET 0) c(policy, selection);
RESET ALL;

-- Filters, joins, parameters, ties, locks, cursors and little memory.
INSERT INTO t VALUES (0, NULL);
ANALYZE t;
SELECT by_dfile('SELECT id, v <~> sequence(3) d FROM t WHERE id % 7 = 0 ORDER BY d LIMIT 20'),
       by_dfile('SELECT id, v <~> sequence(3) d FROM t ORDER BY d FETCH FIRST 30 ROWS WITH TIES'),
       by_dfile('SELECT id, v <~> sequence(3) d FROM t ORDER BY d DESC LIMIT 5'),
       by_dfile('SELECT id, v <~> sequence(3) d FROM t ORDER BY d LIMIT 5 FOR UPDATE'),
       by_dfile('SELECT xmin AS id, ctid d FROM t WHERE v <~> sequence(3) BETWEEN 5 AND 40'),
       by_dfile('SELECT id, upper(v) <~> (SELECT NULL::text) d FROM t ORDER BY d LIMIT 5');
SELECT by_dfile('SELECT i AS id, d FROM generate_series(1, 9) i,
                 LATERAL (SELECT v <~> sequence(i) d FROM t WHERE id > i ORDER BY d LIMIT 2) n'),
       by_dfile('SELECT a.id, b.id d FROM t a JOIN t b ON a.id = b.id + 1 WHERE a.v <~> sequence(3) < 40');
CREATE TABLE parts (LIKE t) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF parts FOR VALUES FROM (0) TO (200);
CREATE TABLE high PARTITION OF parts DEFAULT;
INSERT INTO parts TABLE t;
SELECT by_dfile('SELECT id, v <~> sequence(3) d FROM parts ORDER BY d LIMIT 20');
DROP TABLE parts;
CREATE FUNCTION drain(OUT same bool, OUT rows int) LANGUAGE plpgsql SET work_mem = 64 SET metricidx.dcache = on AS $$
DECLARE
    a NO SCROLL CURSOR FOR SELECT v <~> sequence(1) FROM t ORDER BY 1;
    b NO SCROLL CURSOR FOR SELECT v <~> sequence(2) FROM t ORDER BY 1;
    first float8[];
    second float8[];
    d float8;
BEGIN
    SET LOCAL enable_sort = off;
    OPEN a;
    OPEN b;
    FOR i IN 1..501 LOOP
        FETCH a INTO d;
        first := first || d;
        FETCH b INTO d;
        second := second || d;
        IF i = 40 THEN
            PERFORM metricidx_dcache_reset();
        END IF;
    END LOOP;
    same := first = ARRAY(SELECT levenshtein(v, sequence(1))::float8 FROM t ORDER BY 1)
        AND second = ARRAY(SELECT levenshtein(v, sequence(2))::float8 FROM t ORDER BY 1);
    rows := cardinality(first);
END $$;
SELECT metricidx_stats_reset();
SELECT * FROM drain();
SELECT distances > 500 AS used FROM metricidx_stats();

-- What a scan cannot evaluate, or could not evaluate twice, gets no D-file.
SET enable_sort = off;
SELECT plan_of(query) !~ 'D-file' AS left_alone, cardinality(answer_of(query)) > 1 AS runs FROM (VALUES
    ('SELECT id, unnest(ARRAY[v, v]) <~> ''abc'' d FROM t ORDER BY d LIMIT 5'),
    ('SELECT id, v <~> unnest(''{a,b}''::text[]) d FROM t ORDER BY d LIMIT 5'),
    ('SELECT id, lag(v) OVER () <~> ''abc'' d FROM t ORDER BY d LIMIT 5'),
    ('SELECT id, 0 d FROM t WHERE v <~> ''abc'' < 999 AND random() < 2'),
    ('SELECT id, 0 d FROM t WHERE v <~> ''abc'' < 999 AND (SELECT random() + 0 * id) < 2')) q(query);
RESET enable_sort;

-- A user's metric: replaced, not a metric at all, failing, and under row-level security.
CREATE FUNCTION mine(a text, b text) RETURNS int LANGUAGE plpgsql IMMUTABLE SET search_path = public
    AS 'BEGIN RETURN a <~> b; END';
SELECT metricidx_register('mine', 'mine(text, text)', '<@@>');
SELECT * FROM compare('<@@>');
CREATE OR REPLACE FUNCTION mine(a text, b text) RETURNS int LANGUAGE plpgsql IMMUTABLE SET search_path = public
    AS 'BEGIN RETURN right(a, 33) <~> right(b, 33); END';
SELECT * FROM compare('<@@>');
-- A cursor that outlives an inlined body must not leave its distances behind.
CREATE OR REPLACE FUNCTION mine(a text, b text) RETURNS int LANGUAGE sql IMMUTABLE RETURN (a <~> b) * 3;
BEGIN;
DECLARE c CURSOR FOR SELECT d FROM generate_series(1001, 1004) i,
    LATERAL (SELECT v <@@> sequence(i) d FROM t ORDER BY d LIMIT 1) n;
MOVE 1 IN c;
CREATE OR REPLACE FUNCTION mine(a text, b text) RETURNS int LANGUAGE sql IMMUTABLE RETURN a <~> b;
MOVE ALL IN c;
SELECT * FROM compare('<@@>');
COMMIT;
CREATE OR REPLACE FUNCTION mine(a text, b text) RETURNS int LANGUAGE plpgsql IMMUTABLE SET search_path = public
    AS 'BEGIN RETURN (a <~> b) ^ 2; END';
SELECT rows FROM compare('<@@>');
CREATE OR REPLACE FUNCTION mine(a text, b text) RETURNS int LANGUAGE plpgsql IMMUTABLE SET search_path = public
    AS 'BEGIN ASSERT ''secret'' NOT IN (a, b); RETURN a <~> b; END';
INSERT INTO t VALUES (-1, 'secret');
\set SHOW_CONTEXT never
SELECT * FROM compare('<@@>');
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
CREATE POLICY visible ON t USING (id >= 0);
SET ROLE regress_metricidx_reader;
SELECT * FROM compare('<@@>');
RESET ROLE;

-- The indexes use the cache too, in searches and in insertions.
DELETE FROM t WHERE id = -1;
VACUUM t;
SET metricidx.dcache = on;
CALL index_all('t', '(v mine_ops)');
CREATE INDEX ON t USING mtree (v) WITH (pivots = 0);
SELECT metricidx_stats_reset();
INSERT INTO t SELECT i, sequence(i) FROM generate_series(3001, 3300) i;
SELECT dcache_pruned + dcache_hits > 0 AS insertions FROM metricidx_stats();
CALL check_all('t');
SELECT sum(agrees(format('SELECT id, v <@@> %L d FROM t ORDER BY d LIMIT 5', sequence(i % 4)))) FROM generate_series(1, 8) i;
SET enable_seqscan = off;
SELECT metricidx_stats_reset();
SELECT count(*) FROM (SELECT FROM t ORDER BY v <@@> sequence(1) LIMIT 5) s;
SELECT pages > 0 AS index_used, dcache_hits > 0 AS searches FROM metricidx_stats();

DROP TABLE t;
DROP ROLE regress_metricidx_reader;
SELECT metricidx_unregister('mine');
