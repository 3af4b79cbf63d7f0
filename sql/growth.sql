-- Indexes that are created first and filled later, long ordered scans, and estimates of rows.
CREATE FUNCTION distances_for(query text) RETURNS bigint LANGUAGE plpgsql
SET enable_seqscan = off SET metricidx.dcache = off AS $$
BEGIN
    ASSERT plan_of(query) ~ 'Order By', plan_of(query);
    PERFORM metricidx_stats_reset(), answer_of(query);
    RETURN (metricidx_stats()).distances;
END $$;
CREATE VIEW work AS
SELECT sum(distances_for(format('SELECT id, v <+> %L d FROM t ORDER BY d LIMIT 10', vector(-i, 3))))
FROM generate_series(1, 30) i;

-- A mapping that was learned from placeholders does not outlive them.
CREATE TABLE t AS SELECT i AS id, '{0,0,0}'::float8[] AS v FROM generate_series(1, 10000) i;
CREATE INDEX t_index ON t USING spbtree (v float8_l1_ops);
UPDATE t SET v = vector(id, 3);
VACUUM ANALYZE t;
SELECT sum AS grown FROM work \gset
SELECT generations, reindex_advised FROM metricidx_info('t_index');
CALL check_all('t');
REINDEX INDEX t_index;
SELECT :grown <= 2 * sum AS near_rebuilt FROM work;

-- Nor does one of the first rows of a sorted load. VACUUM finds no dead row here.
CREATE TABLE source AS TABLE t;
TRUNCATE t;
INSERT INTO t SELECT * FROM source ORDER BY v;
SELECT generations > 3 AS many, reindex_advised FROM metricidx_info('t_index');
ANALYZE t;
SELECT generations > 3 AS still_many FROM metricidx_info('t_index');
VACUUM t;
SELECT sum AS grown FROM work \gset
SELECT generations <= 2 AS few, entries, reindex_advised FROM metricidx_info('t_index');
REINDEX INDEX t_index;
SELECT :grown <= 2 * sum AS near_rebuilt FROM work;
SELECT metricidx_refit('t_index') AS nothing_to_move;
DROP TABLE t;

-- VACUUM calls no function of a user's, and leaves alone an index that says so. Both get advice.
CREATE FUNCTION taxicab(a float8[], b float8[]) RETURNS float8 LANGUAGE sql IMMUTABLE STRICT
    RETURN abs(a[1] - b[1]) + abs(a[2] - b[2]) + abs(a[3] - b[3]);
SELECT metricidx_register('taxicab', 'taxicab(float8[], float8[])', '<++>');
CREATE TABLE t (LIKE source);
CREATE INDEX own ON t USING spbtree (v taxicab_ops) WITH (pivots = 4);
CREATE INDEX manual ON t USING mtree (v) WITH (refit = off);
INSERT INTO t SELECT id + copy, v FROM source, (VALUES (0), (10000)) c(copy);
VACUUM t;
SELECT index, reindex_advised FROM our_indexes, metricidx_info(index) WHERE relation = 't'::regclass ORDER BY index::text;
CREATE ROLE regress_reader;
GRANT SELECT ON t TO regress_reader;
SET ROLE regress_reader;
SELECT failure_of('SELECT metricidx_refit(''own'')');
RESET ROLE;

-- A cursor goes on where it was, though its trees are replaced.
BEGIN;
SET LOCAL enable_seqscan = off;
SET LOCAL work_mem = '64kB';
DO $$
DECLARE
    ordered CURSOR FOR SELECT id FROM t ORDER BY v <++> '{0,0,0}';
    within CURSOR FOR SELECT id FROM t WHERE v <-> '{0,0,0}' <= 0.8;
    ids int[] := '{}';
    others int[] := '{}';
BEGIN
    SET LOCAL enable_bitmapscan = off;
    FOR a IN ordered LOOP
        ids := ids || a.id;
        IF cardinality(ids) = 5001 THEN
            ASSERT metricidx_refit('own') > 0;
        END IF;
    END LOOP;
    FOR b IN within LOOP
        others := others || b.id;
        IF cardinality(others) = 5001 THEN
            ASSERT metricidx_refit('manual') > 0;
        END IF;
    END LOOP;
    ASSERT (SELECT count(DISTINCT id) = 20000 AND count(*) = 20000 FROM unnest(ids) id);
    ASSERT ARRAY(SELECT taxicab(v, '{0,0,0}') FROM unnest(ids) WITH ORDINALITY u(id, n) JOIN t USING (id) ORDER BY n) =
           ARRAY(SELECT taxicab(v, '{0,0,0}') + 0 FROM t ORDER BY 1);
    ASSERT ARRAY(SELECT unnest(others) ORDER BY 1) =
           ARRAY(SELECT id FROM t WHERE (v <-> '{0,0,0}') + 0 <= 0.8 ORDER BY 1);
END $$;
SELECT pg_stat_get_xact_numscans('own'::regclass) > 0 AND pg_stat_get_xact_numscans('manual'::regclass) > 0 AS used;
COMMIT;
SELECT index, reindex_advised FROM our_indexes, metricidx_info(index) WHERE relation = 't'::regclass ORDER BY index::text;
CALL check_all('t');
DROP TABLE t;
SELECT metricidx_unregister('taxicab');

-- All rows in order take a few passes in any memory, with many ties or none.
CREATE TABLE t AS SELECT id, v, word(id) AS w FROM source;
CALL index_all('t', '(v)');
CALL index_all('t', '(w)');
SET work_mem = '64kB';
SELECT agrees(query), most_distances(query) < 5 * 10000 AS few_passes
FROM unnest(ARRAY['SELECT id, v <-> ''{0,0,0}'' d FROM t ORDER BY d',
                  'SELECT id, v <-> ''{0,0,0}'' d FROM t ORDER BY d DESC']) query,
     set_config('enable_seqscan', 'off', true);
SELECT agrees('SELECT id, w <~> ''tea'' d FROM t ORDER BY d'),
       agrees('SELECT id, metric_ratio(w, ''tea'') d FROM t ORDER BY d DESC');
RESET work_mem;
DROP TABLE t;

-- The estimate of rows follows the centre, for those who may see all rows.
CREATE FUNCTION planned_rows(query text) RETURNS float8 LANGUAGE plpgsql AS $$
DECLARE
    plan json;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN plan -> 0 -> 'Plan' ->> 'Plan Rows';
END $$;
CREATE TABLE t AS SELECT i AS id, ARRAY[unit(i, 1) ^ 3, unit(i, 2) ^ 3] AS v FROM generate_series(1, 50000) i;
CREATE INDEX ON t USING spbtree (v);
ANALYZE t;
CREATE VIEW estimates AS
SELECT planned_rows(query) AS planned, greatest(cardinality(answer_of(query)) - 1, 1) AS actual
FROM generate_series(1, 21) i,
     format('SELECT id, 0 d FROM t WHERE v <-> %L <= 0.02', ARRAY[unit(-i, 1) ^ 3, unit(-i, 2) ^ 3]) query;
SELECT percentile_disc(0.9) WITHIN GROUP (ORDER BY greatest(planned / actual, actual / planned)) < 1.5 AS close,
       max(actual) > 20 * min(actual) AS centres_differ FROM estimates;
SELECT planned_rows('SELECT FROM t WHERE v <-> ''{1,2,3}'' <= 1e-3') > 0 AS wrong_shape_is_planned,
       planned_rows('SELECT FROM t WHERE v <-> ''{1,NULL}'' <= 1e-3') > 0 AS so_is_a_bad_array;
GRANT SELECT ON t, estimates TO regress_reader;
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
CREATE POLICY few ON t USING (id < 100);
SET ROLE regress_reader;
SELECT count(DISTINCT planned) AS estimates_under_a_policy FROM estimates;
RESET ROLE;
DROP VIEW work, estimates;
DROP TABLE t, source;
DROP ROLE regress_reader;
DROP FUNCTION distances_for, planned_rows, taxicab;
