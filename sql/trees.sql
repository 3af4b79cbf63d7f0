-- The trees on SP-GiST. Every class goes through one life under every tree.
CREATE EXTENSION metricidx_trees;
SELECT bool_and(amvalidate(c.oid)) AS valid,
       count(*) = (SELECT count(DISTINCT class) FROM classes) AS all_classes
FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod WHERE amname = 'spgist' AND opcname IN (SELECT class FROM classes);
CREATE TABLE trees AS SELECT unnest('{vp,mvp,bk,gh,gnat,mb,sa}'::text[]) AS tree;

CREATE TABLE t (id int, v text);
INSERT INTO t VALUES (1, 'receive'), (2, 'recipe'), (3, 'relieve'), (4, NULL);
CREATE INDEX ON t USING spgist (v text_levenshtein_ops (tree = 'bk'));
SET enable_seqscan = off;
SET enable_bitmapscan = off;
EXPLAIN (COSTS OFF) SELECT v FROM t WHERE v <~> 'recieve' <= 2 ORDER BY v <~> 'recieve';
SELECT v, v <~> 'recieve' AS edits FROM t ORDER BY edits;
RESET ALL;

SELECT failure_of('CREATE INDEX ON t USING spgist (v text_angle_ops (tree = ''bk''))'),
       failure_of('CREATE INDEX ON t USING spgist (v text_angle_ops (tree = ''oak''))');
INSERT INTO t VALUES (5, repeat('x', 6001));
DROP TABLE t;

-- Compares a query through each index of t with a plain scan, and returns the distances of each.
CREATE FUNCTION through_trees(query text) RETURNS TABLE (tree text, distances bigint) LANGUAGE plpgsql AS $$
DECLARE
    kept regclass;
    expected text[];
BEGIN
    SET LOCAL metricidx.enable_dfile = off;
    SET LOCAL enable_indexscan = off;
    SET LOCAL enable_bitmapscan = off;
    expected := answer_of(query);
    RESET enable_indexscan;
    RESET enable_bitmapscan;
    FOR kept IN SELECT indexrelid FROM pg_index WHERE indrelid = 't'::regclass LOOP
        BEGIN
            UPDATE pg_index SET indisvalid = false WHERE indrelid = 't'::regclass AND indexrelid <> kept;
            UPDATE pg_class SET relhasindex = true WHERE oid = 't'::regclass;
            SET LOCAL enable_seqscan = off;
            ASSERT plan_of(query) ~ (kept || '.*(Order By|Index Cond)'), plan_of(query);
            PERFORM metricidx_stats_reset();
            ASSERT answer_of(query) = expected, format('%s answered wrongly: %s', pg_get_indexdef(kept), query);
            SELECT kept, s.distances INTO tree, distances FROM metricidx_stats() s;
            RAISE SQLSTATE 'ZZ000';
        EXCEPTION WHEN SQLSTATE 'ZZ000' THEN
        END;
        RETURN NEXT;
    END LOOP;
END $$;

CREATE PROCEDURE plant_all(class text) LANGUAGE plpgsql AS $$
DECLARE
    name text;
BEGIN
    FOR name IN SELECT tree FROM trees WHERE tree <> 'bk' OR class ~ 'levenshtein|hamming' LOOP
        EXECUTE format('CREATE INDEX %I ON t USING spgist (v %s (tree = %1$L))', name, class);
    END LOOP;
END $$;

CREATE PROCEDURE query_trees(c classes) LANGUAGE plpgsql AS $$
DECLARE
    distance text;
    radius float8;
BEGIN
    FOREACH radius IN ARRAY '{301,-7}'::int[] LOOP
        EXECUTE format('SELECT format(''v %%s %%L::%%s'', $1, (%s)::%s, $2) FROM (SELECT %s i) s', c.value, c.type, radius)
            INTO distance USING c.op, c.type;
        EXECUTE format('SELECT %s FROM t ORDER BY (%1$s) + 0 OFFSET 20 LIMIT 1', distance) INTO radius;
        PERFORM through_trees(format('SELECT id, %s d FROM t ORDER BY d LIMIT 30', distance)),
                through_trees(format('SELECT id, 0 d FROM t WHERE %s <= %L', distance, radius));
    END LOOP;
END $$;

TRUNCATE passed;
\set ECHO none
SELECT replace(life_of(c, format('CALL plant_all(%L)', class)), 'query_all', 'query_trees')
FROM classes c \gexec
\set ECHO all
SELECT count(*) AS passed FROM passed;

-- Scores, several conditions, NULL centres, whole orderings and joins. Then many equal values.
CREATE TABLE t (id int, v text);
CALL plant_all('text_levenshtein_ops');
INSERT INTO t SELECT i, CASE WHEN i % 97 > 0 THEN word(i) END FROM generate_series(1, 3000) i;
CREATE TABLE queries AS SELECT unnest(ARRAY[
    'SELECT id, v <~> ''tea'' d FROM t ORDER BY d',
    'SELECT id, v <~> ''same'' d FROM t ORDER BY d, id LIMIT 30',
    'SELECT id, metric_osa(v, ''tae'') d FROM t ORDER BY d LIMIT 30',
    'SELECT id, metric_ratio(v, ''tea'') d FROM t ORDER BY d DESC NULLS LAST LIMIT 30',
    'SELECT id, 0 d FROM t WHERE metric_jaro_winkler(v, ''teas'') >= 0.8',
    'SELECT id, 0 d FROM t WHERE levenshtein(v, ''same'') BETWEEN 1 AND 2 AND v <~> ''tame'' < 3',
    'SELECT id, v <~> ''tea'' d FROM t WHERE v <~> ''sea'' <= 2 ORDER BY d LIMIT 50',
    'SELECT id, 0 d FROM t WHERE v <~> (SELECT NULL::text) <= 2',
    'SELECT id, v <~> (SELECT NULL::text) d FROM t ORDER BY d',
    'SELECT id, c d FROM unnest(ARRAY[''tea'', ''same'']) c JOIN t ON v <~> c <= 1']) AS query;
SELECT count(*) FROM queries, through_trees(query);
INSERT INTO t SELECT i, CASE WHEN i % 500 = 0 THEN word(i) ELSE 'same' END FROM generate_series(3001, 9000) i;
INSERT INTO t SELECT i, 'sam' || i % 10 FROM generate_series(9001, 9500) i;
SELECT count(*) FROM queries, through_trees(query);
SELECT plan_of('SELECT v FROM t ORDER BY v <~> ''tea'' DESC LIMIT 1') !~ 'Order By' AS farthest_is_not_served;

-- Values of nearly a page.
TRUNCATE t;
INSERT INTO t SELECT i, rpad(word(i), 1000 * (1 + i % 5), 'x') || left(noise(i, 900), 30 * (i % 30)) FROM generate_series(1, 90) i;
SELECT count(*) FROM through_trees('SELECT id, v <~> repeat(''x'', 3000) d FROM t ORDER BY d LIMIT 5');

-- A BK-tree prunes on words.
TRUNCATE t;
DROP INDEX vp, mvp, gh, gnat, mb, sa;
INSERT INTO t SELECT i, translate(left(md5(i::text), 4 + i % 8), '0123456789', 'ghilmnorst') FROM generate_series(1, 30000) i;
SELECT tree, avg(distances) < 30000 / 5 AS prunes
FROM t, through_trees(format('SELECT id, 0 d FROM t WHERE v <~> %L <= 1', v || 's')) WHERE id <= 8 GROUP BY tree;
DROP TABLE t;

-- Each other tree prunes on histograms, which here are mixtures of two bumps.
CREATE FUNCTION histogram(seed int) RETURNS real[] LANGUAGE sql IMMUTABLE RETURN ARRAY(
    SELECT share * exp((bin - low) ^ 2 / -8) + (1 - share) * exp((bin - high) ^ 2 / -8)
    FROM (SELECT unit(seed, 0) AS share, 8 * unit(seed, 1) low, 8 + 8 * unit(seed, 2) high OFFSET 0) s, generate_series(1, 16) bin);
CREATE TABLE t AS SELECT i AS id, histogram(i) AS v FROM generate_series(1, 20000) i;
CALL plant_all('float4_l2_ops');
SELECT tree, avg(distances) < 20000 / 10 AS prunes
FROM generate_series(1, 8) i, through_trees(format('SELECT id, v <-> %L d FROM t ORDER BY d LIMIT 10', histogram(-i)))
GROUP BY tree ORDER BY tree;

-- Sorted input makes no list, and nor do values that are all equally far apart.
TRUNCATE t;
SELECT metricidx_stats_reset();
INSERT INTO t SELECT i, ARRAY[i, 0] FROM generate_series(1, 20000) i;
SELECT distances / 20000 / 6 < 150 AS shallow FROM metricidx_stats();
SELECT max(distances) < 2000 AS prunes FROM through_trees('SELECT id, v <-> ''{15000.25,0}'' d FROM t ORDER BY d LIMIT 10');

-- A row of another shape is an error only while it is there, and passes the other conditions.
INSERT INTO t SELECT -i, ARRAY[i, 0, 0] FROM generate_series(1, 500) i;
SET enable_seqscan = off;
SELECT failure_of('SELECT id FROM t ORDER BY v <-> ''{1.25,0}'' LIMIT 1');
SELECT failure_of('SELECT id FROM t WHERE v <-> ''{1.25,0}'' <= 1');
SELECT id FROM t WHERE id > 0 ORDER BY v <-> '{1.25,0}' LIMIT 1;
SELECT id FROM t WHERE id > 0 AND v <-> '{1.25,0}' <= 0.5;
RESET enable_seqscan;
DELETE FROM t WHERE id < 0;
SELECT count(*) FROM through_trees('SELECT id, v <-> ''{1.25,0}'' d FROM t ORDER BY d LIMIT 10');
DROP TABLE t;

CREATE TABLE t (id int, v int[]);
CALL plant_all('int4_jaccard_ops');
SELECT metricidx_stats_reset();
INSERT INTO t SELECT i, ARRAY[i] FROM generate_series(1, 5000) i;
SELECT distances / 5000 / 6 < 150 AS shallow FROM metricidx_stats();
SELECT count(*) FROM through_trees('SELECT id, 0 d FROM t WHERE v <%> ''{7,8}'' <= 0.5');

-- The server may scan a tree alone for a count, or for an included column.
DROP TABLE t;
CREATE TABLE t AS SELECT i AS id, word(i) AS v, point(i % 90, 0) AS p FROM generate_series(1, 1000) i;
CREATE INDEX ON t USING spgist (v text_levenshtein_ops);
CREATE INDEX ON t USING spgist (p point_haversine_ops) INCLUDE (id);
VACUUM t;
SET enable_seqscan = off;
SET enable_bitmapscan = off;
SELECT plan_of('SELECT count(*) FROM t') ~ 'Index Only Scan.*t_v_idx' AS counts_alone,
       plan_of('SELECT sum(id) FROM t') ~ 'Index Only Scan' AS sums_alone;
SELECT count(*) FROM t;
SELECT sum(id) FROM t;
RESET ALL;

DROP TABLE t, trees, queries;
DROP ROUTINE through_trees, plant_all, query_trees, histogram;
DROP EXTENSION metricidx_trees;
