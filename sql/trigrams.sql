-- metricidx_trgm: pg_trgm's own operators, and its own values.
CREATE EXTENSION metricidx_trgm CASCADE;
SELECT count(*) AS classes, bool_and(amvalidate(oid)) AS valid FROM pg_opclass WHERE opcname = 'trgm_ops';

CREATE TABLE cities (name text);
CREATE INDEX ON cities USING spbtree (name trgm_ops);
INSERT INTO cities VALUES ('Saint-Étienne'), ('St. Étienne'), ('Etienne, Saint'), ('Saint John''s'), ('São Paulo'),
                          ('---'), (''), (NULL);
SET enable_seqscan = off;
EXPLAIN (COSTS OFF) SELECT name FROM cities ORDER BY name <-> 'saint etienne' LIMIT 3;
SELECT name, name <-> 'saint etienne' FROM cities ORDER BY 2 LIMIT 3;
EXPLAIN (COSTS OFF) SELECT name FROM cities WHERE name % 'saint etienne';

-- The threshold is that of the execution.
SET plan_cache_mode = force_generic_plan;
PREPARE alike(text) AS SELECT name FROM cities WHERE name % $1 ORDER BY name COLLATE "C";
EXECUTE alike('saint etienne');
SET pg_trgm.similarity_threshold = 0.9;
EXECUTE alike('saint etienne');
SET pg_trgm.similarity_threshold = 0;
EXECUTE alike('...');
RESET pg_trgm.similarity_threshold;
RESET plan_cache_mode;
RESET enable_seqscan;
DEALLOCATE alike;
DROP TABLE cities;

CREATE FUNCTION phrase(seed int) RETURNS text LANGUAGE sql IMMUTABLE
    RETURN initcap(word(seed % 200)) || (ARRAY[' ', '-', '''', ', '])[1 + seed % 4] || repeat(word(seed % 37), seed % 3);
CREATE TABLE t AS SELECT i AS id, phrase(i) AS v FROM generate_series(1, 600) i;
CALL index_all('t', '(v trgm_ops)');
INSERT INTO t SELECT i, phrase(i) || repeat(' Ångström', (i % 9 = 0)::int) FROM generate_series(601, 1500) i;
INSERT INTO t VALUES (-1, ''), (-2, NULL), (-3, '?!'), (-4, noise(1, 3000));
ANALYZE t;
SELECT mapping FROM metricidx_info('t_v_idx');

-- Each cell is the number of rows, summed over the centres.
SELECT query, sum(agrees(format(query, centre))) FROM (VALUES
    ('SELECT id, v <-> %L d FROM t ORDER BY d LIMIT 10'),
    ('SELECT id, %L <-> v d FROM t ORDER BY d DESC LIMIT 10'),
    ('SELECT id, similarity(v, %L) d FROM t ORDER BY d DESC NULLS LAST LIMIT 10'),
    ('SELECT id, similarity(v, %1$L) d FROM t WHERE v %% %1$L ORDER BY d DESC'),
    ('SELECT id, 0 d FROM t WHERE v %% %L'),
    ('SELECT id, 0 d FROM t WHERE %L %% v'),
    ('SELECT id, 0 d FROM t WHERE similarity(v, %L) > 0.25'),
    ('SELECT id, 0 d FROM t WHERE similarity(%L, v) = 0'),
    ('SELECT id, 0 d FROM t WHERE (v <-> %L) < 0.8'),
    ('SELECT id, metric_trigram_jaccard(v, %L) d FROM t ORDER BY d LIMIT 10')) q(query),
    unnest(ARRAY[phrase(7), upper(phrase(38)) || ' ångstrom', '', '...', left(noise(1, 3000), 2500)]) centre
GROUP BY query ORDER BY query COLLATE "C";
SELECT agrees('SELECT a.id, b.id d FROM generate_series(1, 20) a(id) JOIN t b ON b.v % phrase(a.id)', dfile => false);

-- A threshold is a double, and a similarity a real. These two round to the same real.
SET pg_trgm.similarity_threshold = 0.5;
SELECT agrees($$SELECT id, 0 d FROM t WHERE v % 'ab'$$) AS before \gset
INSERT INTO t VALUES (-5, 'ab cd');
SELECT similarity('ab cd', 'ab'), agrees($$SELECT id, 0 d FROM t WHERE v % 'ab'$$) - :before AS added;
SET pg_trgm.similarity_threshold = 0.500000000001;
SELECT agrees($$SELECT id, 0 d FROM t WHERE v % 'ab' AND id = -5$$);
RESET pg_trgm.similarity_threshold;

DELETE FROM t WHERE id % 3 = 0;
VACUUM t;
SELECT agrees('SELECT id, v <-> phrase(6) d FROM t ORDER BY d LIMIT 10');
CALL check_all('t');
DROP TABLE t;
DROP FUNCTION phrase;
DROP EXTENSION metricidx_trgm, pg_trgm;
