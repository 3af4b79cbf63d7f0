-- The ways in which applications wrap a distance.
CREATE TABLE t AS SELECT i AS id, CASE WHEN i % 41 > 0 THEN word(i) END AS v, word(-i) AS w, vector(i, 3) AS e,
                         hashint8(i)::int8 * i AS hash, hashint8(i)::int8::bit(64) AS bits FROM generate_series(1, 1500) i;
ALTER TABLE t ADD PRIMARY KEY (id);
CALL index_all('t', '(v)');
CALL index_all('t', '(w)');
CALL index_all('t', '(e float8_angle_ops)');
CALL index_all('t', '(hash)');
CALL index_all('t', '(bits)');
ANALYZE t;

-- Monotone forms. The limit is a value that the form has, as a constant and as a parameter.
CREATE FUNCTION counts_for(form text) RETURNS int[] LANGUAGE plpgsql AS $$
DECLARE
    occurring text;
    comparison text;
    counts int[];
BEGIN
    EXECUTE format('SELECT format(''%%L::%%s'', d, pg_typeof(d)) FROM (SELECT %s d FROM t WHERE id = 77) s', form) INTO occurring;
    FOREACH comparison IN ARRAY '{<,<=,=,>=,>}'::text[] LOOP
        counts := counts || agrees(format('SELECT id, 0 d FROM t WHERE %s %s %s', form, comparison, occurring), '<@~');
    END LOOP;
    ASSERT agrees(format('SELECT id, 0 d FROM t WHERE (SELECT %s) <= %s', occurring, form), '<@~') = counts[4];
    PERFORM agrees(format('SELECT id, %s d FROM t ORDER BY d %s LIMIT 60', form, direction), 'Order By')
    FROM unnest('{ASC, DESC}'::text[]) direction;
    RETURN counts;
END $$;
SELECT form, counts_for(replace(replace(form, 'D', $$(v <~> 'tea')$$), 'A', $$(e </> '{1,1,1}')$$)) FROM unnest(ARRAY[
    '1 - D', '-D', 'D / 9', '1 - D / 7', '0.1 * D + 0.2', '(D - 3) * -2', '1 / (1 + D)', 'sqrt(D)', 'exp(-D)', 'D::int / 2',
    'D::real / 3::real', 'round((D / 7)::numeric, 1)', 'levenshtein(v, ''tea'') / 3.0', '100 * metric_ratio(v, ''tea'')',
    '1 - metric_jaro_winkler(v, ''tea'')', 'cos(A)', '1 - cos(A)', 'degrees(A)', 'floor(10 * A)']) form;

-- These are not monotone, but for the last, which is how people ask for a scan.
SELECT form, agrees(format('SELECT id, 0 d FROM t WHERE %s <= 0.5', replace(form, 'D', $$(v <~> 'tea')$$)), '^(?!.*<@~)', false)
FROM unnest(ARRAY['cos(D)', '1 / (D - 2.5)', 'abs(D - 3)', 'D * 0', 'D::int % 2', 'D - length(v)', 'D / (SELECT -1)', 'D + 0']) form;
SELECT agrees($$SELECT id, 0 d FROM t WHERE v <~> 'tea' <= least(2::oid, length(v)::oid)::int4$$, '^(?!.*<@~)', false);

-- A factor on the distance is none on its form.
SET metricidx.epsilon = 1;
SELECT agrees($$SELECT id, cos(e </> '{1,1,1}') d FROM t ORDER BY d DESC LIMIT 9$$, 'Order By: (?!.*approximate)');
RESET metricidx.epsilon;

-- Limits that are no ordinary numbers, several of them, and one with a cap.
SELECT clause, agrees('SELECT id, 0 d FROM t WHERE ' || replace(clause, 'D', $$(v <~> 'tea')$$), '<@~') FROM unnest(ARRAY[
    '1 - D <= ''NaN''', '1 - D >= ''NaN''', '1 - D > ''-Infinity''', '1 - D > (SELECT NULL::float8)', 'D::numeric * 2 < 1e400',
    '1 / (1 + D) > -1', '1 / (1 + D) < 0', 'sqrt(D) >= -1', 'D <= ANY (''{1,3,NULL}'')', 'D < ANY ((SELECT ARRAY[3, 1])::int[])',
    'D = ANY (''{}'')', 'D IN (1, 3)', 'D > ANY (''{8,9}'')', '-D >= ANY (''{-1,-2}'')', 'D <= least(3, length(v) / 2)',
    'D >= greatest(8, id % 10)']) clause;

-- PostgreSQL's own Hamming distance.
SELECT form, agrees(format('SELECT id, 0 d FROM t WHERE %s <= 12', form), '<@~'),
       agrees(format('SELECT id, %s d FROM t ORDER BY d LIMIT 10', form), 'Order By')
FROM unnest(ARRAY['bit_count(bits # x''000000000000ff00'')', 'bit_count(5::int8::bit(64) # bits)', 'bit_count((hash # 12345)::bit(64))',
                  'bit_count(hash::bit(64) # x''000000000000ff00'')', 'bit_count(hash::bit(64) # (SELECT bits FROM t WHERE id = 3))']) form;
SELECT agrees('SELECT id, 0 d FROM t WHERE bit_count((hash # 12345)::bit(16)) <= 3', '^(?!.*<@~)', false);

-- Alternatives.
SELECT clause, agrees('SELECT id, 0 d FROM t WHERE ' || clause, 'BitmapOr', false) FROM unnest(ARRAY[
    $$v <~> 'tea' <= 2 OR v <~> 'note' < 2$$, $$v <~> 'tea' <= 2 OR w <~> 'tea' <= 2$$, $$v <~> 'tea' <= 2 OR id = 41$$,
    $$v <~> 'tea' <= 2 AND id % 2 = 0 OR 1 - (w <~> 'tea') >= -1 OR id IN (1, 2)$$,
    $$2 >= ANY (ARRAY[v <~> 'tea', w <~> 'sat'])$$, $$least(v <~> 'tea', w <~> 'sat') <= 2$$]) clause;
SELECT agrees($$SELECT t.id, 0 d FROM t, (VALUES ('tea'), ('sat')) q(c) WHERE v <~> c <= 1 OR w <~> c <= 2$$, 'BitmapOr', false),
       agrees($$SELECT id, 0 d FROM t WHERE v <~> 'tea' <= 2 OR length(w) = 2$$, '^(?!.*BitmapOr)', false);

-- Rows like one row.
SELECT centre, agrees(format('%s SELECT o.id, o.v <~> me.v d FROM me, t o ORDER BY d LIMIT 7', centre), 'Order By: \(v <~> ', false)
FROM unnest(ARRAY['WITH me AS (SELECT * FROM t WHERE id = 7)', 'WITH me AS MATERIALIZED (SELECT * FROM t WHERE id = 7)',
                  'WITH me AS (SELECT * FROM t WHERE id = 41)', 'WITH me AS (SELECT * FROM t WHERE id = 0)',
                  'WITH me AS (SELECT v FROM t WHERE id > 5 ORDER BY id LIMIT 1)', 'WITH me AS (SELECT max(w) v FROM t)']) centre;
SELECT agrees('SELECT o.id, o.v <~> me.v d FROM t me JOIN t o ON o.id <> me.id AND o.v <~> me.v < 5 WHERE me.id = 7 ORDER BY d LIMIT 7',
              '<@~', false);
SELECT centre, agrees(format('%s SELECT o.id, o.v <~> me.v d FROM me, t o ORDER BY d LIMIT 2', centre), '^(?!.*Order By)', false)
FROM unnest(ARRAY['WITH me AS (SELECT * FROM t WHERE id IN (7, 8))', 'WITH me AS (SELECT v FROM t WHERE id > 5 ORDER BY id LIMIT 2)',
                  'WITH me AS MATERIALIZED (SELECT unnest(ARRAY[v, w]) v FROM t WHERE id = 7)']) centre;

-- When clocks go forward, two unique timestamps equal one moment.
CREATE TABLE moments (at timestamp PRIMARY KEY, c text);
INSERT INTO moments VALUES ('2024-03-10 02:30', word(8)), ('2024-03-10 03:30', word(17));
ANALYZE moments;
SET timezone = 'America/New_York';
SELECT agrees($$SELECT id, v <~> c d FROM t, moments WHERE at = timestamptz '2024-03-10 03:30-04' ORDER BY d LIMIT 2$$,
              '^(?!.*Order By)', false);
RESET timezone;
DROP TABLE moments;

-- A second key, DISTINCT, and EXISTS. Rows that are equal in every column still count twice.
SELECT agrees($$SELECT id, (v <~> 'tea', id) d FROM t ORDER BY v <~> 'tea', id DESC LIMIT 25$$, 'Incremental.*with ties'),
       agrees($$SELECT id, (cos(e </> '{1,1,1}'), id) d FROM t ORDER BY cos(e </> '{1,1,1}') DESC, id LIMIT 25$$, 'with ties', false),
       agrees($$SELECT DISTINCT v AS id, v <~> 'ta' d FROM t ORDER BY d, v LIMIT 25$$, 'Unique.*Order By', false);
CREATE TABLE watch AS SELECT w || tail AS c FROM t, unnest('{a,e}'::text[]) tail WHERE id <= 10;
ANALYZE watch;
SELECT agrees('SELECT length(v) id, 0 d FROM t WHERE EXISTS (SELECT FROM watch WHERE v <~> c <= 2)', 'Group Key: t.ctid', false),
       agrees('SELECT id, 0 d FROM t WHERE id % 2 = 0 AND EXISTS (SELECT FROM watch WHERE v <~> c <= 2 AND c < w)', 't.ctid', false);
BEGIN;
UPDATE t SET id = -id WHERE EXISTS (SELECT FROM watch WHERE v <~> c <= 1);
SELECT count(*) FILTER (WHERE id < 0) AS updated, count(*) FILTER (WHERE (SELECT min(v <~> c) FROM watch) <= 1) AS near FROM t;
ROLLBACK;

-- Under a policy, a leakproof radius is an index condition. Any other only ends an ordered scan.
CREATE ROLE regress_reader;
GRANT SELECT ON t TO regress_reader;
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
CREATE POLICY odd ON t USING (id % 2 = 1);
SET ROLE regress_reader;
SELECT agrees($$SELECT id, 0 d FROM t WHERE v <~> 'tea' <= 2$$, 'Index Cond') AS leakproof,
       agrees($$SELECT id, 0 d FROM t WHERE e </> '{1,1,1}' <= 0.1$$, '^(?!.*Index Cond)', false) AS may_fail,
       agrees($$SELECT id, e </> '{1,1,1}' d FROM t WHERE cos(e </> '{1,1,1}') >= 0.995 ORDER BY d LIMIT 99$$, 'Index Cond') AS ends,
       agrees($$SELECT id, e </> '{1,1,1}' d FROM t WHERE e </> '{1,1,2}' <= 0.1 ORDER BY d LIMIT 99$$, '^(?!.*Index Cond)') AS other_centre,
       agrees($$SELECT id, 0 d FROM t WHERE e </> '{1,1,1}' <= 0.1 OR v <~> 'tea' <= 1$$, '^(?!.*Index Cond)', false) AS alternatives;
RESET ROLE;
DROP TABLE t, watch;
DROP ROLE regress_reader;
DROP FUNCTION counts_for;

-- Values out of line, with a centre that the planner cannot see.
CREATE TABLE t AS SELECT i AS id, noise(i, CASE WHEN i % 2 = 0 THEN 200 ELSE 2500 END) AS v FROM generate_series(1, 200) i;
CREATE INDEX ON t USING spbtree (v);
ANALYZE t;
SELECT plan_of('SELECT id FROM t WHERE v <~> (SELECT v FROM t WHERE id = 3) <= 5') ~ 'Index Cond' AS indexed;
DROP TABLE t;

SELECT failure_of($$SELECT metricidx_radius(1, '{9,1}', true)$$), failure_of($$SELECT metricidx_radius('a'::text, '{}', true)$$);
