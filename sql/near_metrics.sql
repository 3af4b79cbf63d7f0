-- Registered functions that round, or that are not quite metrics, still give a scan's answer.
SET enable_seqscan = off;

-- The law of cosines leaves about 0.1 m of noise, however near the points are.
CREATE FUNCTION arc(a point, b point) RETURNS float8 LANGUAGE sql IMMUTABLE STRICT
    RETURN 6371000 * acos(least(1, sind(a[1]) * sind(b[1]) + cosd(a[1]) * cosd(b[1]) * cosd(a[0] - b[0])));
SELECT metricidx_register('arc', 'arc(point, point)', '<@@>');
CREATE TABLE t AS SELECT i AS id, point(i % 5 * 10 + i % 17 * 1e-6, i % 5 * 10 + i % 19 * 1e-6) AS v
FROM generate_series(1, 600) i;
CALL index_all('t', '(v arc_ops)');
SELECT agrees('SELECT a.id, b.id d FROM t a JOIN t b ON b.v <@@> a.v <= 0.2', dfile => false) > 600 AS found;
SELECT agrees('SELECT id, 0 d FROM t WHERE v <@@> point(10, 10) <= 1') > 0 AS found;
SELECT most_distances('SELECT id, 0 d FROM t WHERE v <@@> point(10, 10) <= 0.2') < 400 AS prunes;
CALL check_all('t');
DROP TABLE t;

-- Within one town that noise is a larger share of every distance.
CREATE TABLE t AS SELECT i AS id, point(10 + i % 89 * 0.0001, 40 + i * 0.00001) AS v
FROM generate_series(1, 600) i;
CALL index_all('t', '(v arc_ops)');
SELECT agrees('SELECT id, v <@@> point(10.004, 40.003) d FROM t ORDER BY d LIMIT 10');
SELECT most_distances('SELECT id, 0 d FROM t WHERE v <@@> point(10.004, 40.003) <= 20') < 300 AS prunes;
DROP TABLE t;
SELECT metricidx_unregister('arc');

-- The last bits of a result can depend on the order of the arguments.
CREATE FUNCTION lopsided(a float8, b float8) RETURNS float8 LANGUAGE sql IMMUTABLE STRICT
    RETURN abs(a - b) * CASE WHEN a < b THEN 1 ELSE 1 + 1e-12::float8 END;
SELECT metricidx_register('lopsided', 'lopsided(float8, float8)', '<@@>');
CREATE TABLE t AS SELECT i AS id, i::float8 AS v FROM generate_series(1, 300) i;
CALL index_all('t', '(v lopsided_ops)');
SELECT query, agrees(query) FROM (VALUES
    ('SELECT id, 0 d FROM t WHERE v <@@> 100 <= 5'),
    ('SELECT id, 0 d FROM t WHERE 100 <@@> v <= 5'),
    ('SELECT id, 0 d FROM t WHERE 100 <@@> v <= 5 AND v <@@> 100 <= 5'),
    ('SELECT id, id d FROM t ORDER BY v <@@> 100 LIMIT 9'),
    ('SELECT id, id d FROM t ORDER BY 100 <@@> v LIMIT 9'),
    ('SELECT id, id d FROM t ORDER BY 150 <@@> v DESC LIMIT 9')) q(query);
-- A centre that is also a row leaves its distances to earlier centres in the cache.
CREATE TABLE bare AS TABLE t;
SET metricidx.dcache = on;
RESET enable_seqscan;
SELECT count(*) AS wrong FROM unnest('{100,103,97,100,103,97}'::float8[]) c
WHERE ARRAY(SELECT id FROM bare ORDER BY v <@@> c LIMIT 9) <>
      ARRAY(SELECT id FROM bare ORDER BY (v <@@> c) + 0 LIMIT 9);
RESET metricidx.dcache;
SET enable_seqscan = off;
DROP TABLE t, bare;
SELECT metricidx_unregister('lopsided');

-- A double cannot hold every whole number above 2^53.
CREATE FUNCTION wide_gap(a int8, b int8) RETURNS int8 LANGUAGE sql IMMUTABLE RETURN abs(a - b);
SELECT metricidx_register('wide_gap', 'wide_gap(int8, int8)', '<@@>');
CREATE TABLE t AS SELECT i AS id, (i % 200)::int8 AS v FROM generate_series(1, 1000) i;
CALL index_all('t', '(v wide_gap_ops)');
SELECT agrees('SELECT id, 0 d FROM t WHERE v <@@> 1152921504606846976 <= 1152921504606846720');
SELECT agrees('SELECT id, v <@@> 1152921504606846976 d FROM t ORDER BY d DESC LIMIT 300');
TRUNCATE t;
INSERT INTO t SELECT i, (unit(i, 1) * 4e18)::int8 + i FROM generate_series(1, 500) i;
SELECT agrees('SELECT id, v <@@> 7 d FROM t ORDER BY d LIMIT 20');
DROP TABLE t;
SELECT metricidx_unregister('wide_gap');

-- Edits over length, and edits with restricted swaps. The build warns, and no row is lost.
CREATE FUNCTION share_edited(a text, b text) RETURNS float8 LANGUAGE sql IMMUTABLE STRICT
    RETURN (a <~> b) / greatest(length(a), length(b), 1);
CREATE FUNCTION with_swaps(a text, b text) RETURNS int LANGUAGE plpgsql IMMUTABLE STRICT AS $$
DECLARE
    x text[] := string_to_array(a, NULL);
    y text[] := string_to_array(b, NULL);
    older int[];
    old int[] := ARRAY(SELECT generate_series(0, length(b)));
    new int[];
BEGIN
    FOR i IN 1..length(a) LOOP
        new := ARRAY[i];
        FOR j IN 1..length(b) LOOP
            new[j + 1] := least(old[j + 1] + 1, new[j] + 1, old[j] + (x[i] <> y[j])::int,
                                CASE WHEN x[i] = y[j - 1] AND x[i - 1] = y[j] THEN older[j - 1] + 1 END);
        END LOOP;
        older := old;
        old := new;
    END LOOP;
    RETURN old[length(b) + 1];
END $$;
SELECT metricidx_register('share_edited', 'share_edited(text, text)', '<@@>');
SELECT metricidx_register('with_swaps', 'with_swaps(text, text)', '<@#>');
CREATE TABLE t AS SELECT i AS id, translate(left(md5(i::text), 4 + i % 3), '0123', 'gé日k') AS v
FROM generate_series(1, 300) i;
\set SHOW_CONTEXT never
CREATE INDEX warned ON t USING spbtree (v share_edited_ops);
SELECT metricidx_check('warned', true);
DROP INDEX warned;
\set VERBOSITY terse
CALL index_all('t', '(v share_edited_ops)');
CALL index_all('t', '(v with_swaps_ops)');
SELECT sum(agrees(format('SELECT id, 0 d FROM t WHERE v <@@> %L <= 0.25', substr(v, 2))))
FROM t WHERE id <= 30;
SELECT sum(agrees(format('SELECT id, 0 d FROM t WHERE v <@#> %L <= 1',
                         overlay(v PLACING reverse(substr(v, 2, 2)) FROM 2))))
FROM t WHERE id <= 8;

-- The same for an index that grows from empty.
CREATE TABLE later (LIKE t);
CALL index_all('later', '(v share_edited_ops)');
INSERT INTO later TABLE t;
SELECT sum(agrees(format('SELECT id, 0 d FROM later WHERE v <@@> %L <= 0.25', substr(v, 2))))
FROM later WHERE id <= 30;
DROP TABLE t, later;
SELECT metricidx_unregister('share_edited'), metricidx_unregister('with_swaps');

-- The test tries strings that are not rows. A function or a domain may refuse those.
CREATE DOMAIN six AS text CHECK (length(VALUE) = 6);
CREATE FUNCTION fussy(a text, b text) RETURNS float8 LANGUAGE sql IMMUTABLE STRICT RETURN a <#> b;
CREATE FUNCTION sixths(a six, b six) RETURNS float8 LANGUAGE sql IMMUTABLE STRICT
    RETURN share_edited(a, b);
SELECT metricidx_register('fussy', 'fussy(text, text)', '<@@>');
SELECT metricidx_register('sixths', 'sixths(six, six)', '<@#>');
CREATE TABLE t AS SELECT i AS id, left(md5(i::text), 6)::six AS v FROM generate_series(1, 2000) i;
CALL index_all('t', '(v fussy_ops)');
CALL index_all('t', '(v sixths_ops)');
SELECT most_distances('SELECT id, 0 d FROM t WHERE v <@@> ''c4ca42''::text < 0.5') < 1500 AS prunes,
       most_distances('SELECT id, 0 d FROM t WHERE v <@#> ''c4ca42''::six < 0.1') < 1500 AS prunes;
DROP TABLE t;
SELECT metricidx_unregister('fussy'), metricidx_unregister('sixths');
