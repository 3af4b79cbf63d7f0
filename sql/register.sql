-- A user's own metric.
CREATE TYPE place AS (x float8, y float8);
CREATE DOMAIN code AS text CHECK (VALUE <> '');

-- Any language, any kind of type, and any kind of number as the result.
CREATE FUNCTION road_distance(a place, b place) RETURNS float8 LANGUAGE sql IMMUTABLE
    AS 'SELECT abs(a.x - b.x) + abs(a.y - b.y)';
CREATE FUNCTION gap(a int2, b int2) RETURNS int2 LANGUAGE sql IMMUTABLE RETURN abs(a - b);
CREATE FUNCTION days(a date, b date) RETURNS int8 LANGUAGE plpgsql IMMUTABLE
    AS 'BEGIN RETURN abs(a - b); END';
CREATE FUNCTION edits(a code, b code) RETURNS float4 LANGUAGE sql IMMUTABLE
    RETURN levenshtein(a, b) / 3.0;
CREATE TABLE own (name text, function text, type text, value text);
INSERT INTO own VALUES
    ('road',  'road_distance(place, place)', 'place', 'ROW(unit(i, 1), unit(i, 2))'),
    ('gap',   'gap(int2, int2)',             'int2',  'unit(i, 1) * 2000 - 1000'),
    ('days',  'days(date, date)',            'date',  'date ''2000-01-01'' + (unit(i, 1) * 200)::int'),
    ('edits', 'edits(code, code)',           'code',  'word(i)'),
    ('plane', 'point_distance(point, point)', 'point', 'point(unit(i, 1), unit(i, 2))'),
    ('cubes', 'distance_taxicab(cube, cube)', 'cube', 'cube(vector(i, 3))');
CREATE FUNCTION try(o own) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    rows CONSTANT text := 'SELECT i AS id, (%s)::%s AS v FROM generate_series(%s) i';
    distance text := format('v <@@> (SELECT (%s)::%s FROM (SELECT 7 AS i) s)', o.value, o.type);
    found int;
BEGIN
    PERFORM metricidx_register(o.name, o.function, '<@@>');
    EXECUTE 'CREATE TABLE t AS ' || format(rows, o.value, o.type, '1, 400');
    CALL index_all('t', format('(v %s_ops)', o.name));
    EXECUTE 'INSERT INTO t ' || format(rows, o.value, o.type, '401, 600');
    found := agrees(format('SELECT id, %s d FROM t ORDER BY d LIMIT 20', distance));
    ASSERT agrees(format('SELECT id, 0 d FROM t WHERE %s < 1', distance)) > 0;
    CALL check_all('t');
    DROP TABLE t;
    RETURN found;
END $$;
SELECT name, try(own) FROM own;
SELECT count(metricidx_unregister(name)) FROM own WHERE name <> 'road';

-- Names are quoted, and objects go where CREATE would put them.
CREATE SCHEMA "odd ""schema";
CREATE TYPE "odd ""schema"."a type" AS ENUM ('a', 'b');
CREATE FUNCTION "odd ""schema"."f; --"(a "odd ""schema"."a type", b "odd ""schema"."a type")
    RETURNS int LANGUAGE sql IMMUTABLE RETURN (a <> b)::int;
SET search_path = "odd ""schema", public;
SELECT metricidx_register('My ''metric"', '"f; --"("a type", "a type")'::regprocedure, '<?>');
CREATE TABLE t AS SELECT 1 AS id, 'a'::"a type" AS v;
CALL index_all('t', '(v "My ''metric""_ops")');
SELECT agrees('SELECT id, v <?> ''b'' d FROM t ORDER BY d');
SELECT failure_of($$SELECT metricidx_unregister('My ''metric"')$$) ~ '^2BP01' AS index_needs_it;
DROP TABLE t;
SELECT metricidx_unregister('My ''metric"');
RESET search_path;
SET client_min_messages = warning;
DROP SCHEMA "odd ""schema" CASCADE;

-- What registration refuses.
CREATE FUNCTION moody(int, int) RETURNS int LANGUAGE sql STABLE RETURN 1;
CREATE FUNCTION many(int, int) RETURNS SETOF int LANGUAGE sql IMMUTABLE AS 'SELECT 1';
\set VERBOSITY default
SELECT metricidx_register('x', 'moody(int, int)', '<@@>');
SELECT metricidx_register('x', 'many(int, int)', '<@@>');
SELECT metricidx_register('x', 'int48mi(int4, int8)', '<@@>');
SELECT metricidx_register('x', 'textcat(text, text)', '<@@>');
SELECT metricidx_register('x', 'btarraycmp(anyarray, anyarray)', '<@@>');
SELECT call, failure_of('SELECT metricidx_' || call) FROM (VALUES
    ($$register('x', 'absent(int, int)', '<@@>')$$),
    ($$register('x', 'gap(int2, int2)', '<>); DROP TABLE own; --')$$),
    ($$register('x', 'gap(int2, int2)', NULL)$$),
    ($$register('', 'gap(int2, int2)', '<@@>')$$),
    ($$register('road', 'gap(int2, int2)', '<@@>')$$),
    ($$register('x', 'road_distance(place, place)', '<@@>')$$),
    ($$unregister('x')$$),
    ($$unregister('text_levenshtein')$$)) t(call);
CREATE ROLE regress_metricidx_user;
SET ROLE regress_metricidx_user;
SELECT metricidx_register('x', 'gap(int2, int2)', '<@@>');
SELECT metricidx_unregister('road');
RESET ROLE;
DROP ROLE regress_metricidx_user;

-- A build refuses a function that is no metric.
CREATE FUNCTION suspect(a float8[], b float8[]) RETURNS float8 LANGUAGE sql IMMUTABLE RETURN (a <-> b) ^ 2;
SELECT metricidx_register('suspect', 'suspect(float8[], float8[])', '<@@>');
CREATE TABLE t AS SELECT i AS id, vector(i, 8) AS v FROM generate_series(1, 300) i;
CREATE INDEX ON t USING spbtree (v suspect_ops);
CREATE FUNCTION redefine(body text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE OR REPLACE FUNCTION suspect(a float8[], b float8[]) RETURNS float8
                    LANGUAGE plpgsql IMMUTABLE SET search_path = public AS %L', 'BEGIN RETURN ' || body || '; END');
END $$;
CREATE FUNCTION failures(statement text) RETURNS text[] LANGUAGE sql
    RETURN ARRAY(SELECT DISTINCT failure_of(format(statement, method)) FROM methods);
SELECT body, failures('CREATE INDEX ON t USING %I (v suspect_ops)' || redefine(body)::text) FROM (VALUES
    ('1 - cos(a </> b)'), ('(a <-> b) + 1'), ('greatest(a[1] - b[1], 0)'), ('a[1] - b[1]'),
    ('nullif(a <-> b, 0)'), ('''NaN'''), ('''Infinity''')) b(body);

-- So does an index that was created empty, once it has rows to test.
SELECT redefine('(a <-> b) ^ 2');
CREATE TABLE later (v float8[]);
SELECT failures('CREATE INDEX ON later USING %I (v suspect_ops); INSERT INTO later SELECT v FROM t');
DROP TABLE later;

-- A bad result or an error that shows only later fails the statement, and the index stays sound.
CREATE FUNCTION trap(a float8[], b float8[]) RETURNS float8 LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    CASE greatest(a[1], b[1])
        WHEN 1 THEN RETURN NULL;
        WHEN 2 THEN RETURN -1;
        WHEN 3 THEN RAISE 'trapped' USING ERRCODE = '22012', DETAIL = 'Detail.', HINT = 'Hint.';
        WHEN 4 THEN PERFORM pg_sleep(600);
        WHEN 5 THEN PERFORM FROM t ORDER BY v <@@> vector(1, 8) LIMIT 1;
        ELSE
    END CASE;
    RETURN a <-> b;
END $$;
SELECT redefine('trap(a, b)');
CALL index_all('t', '(v suspect_ops)');
-- The cache would keep these centres, and spring their traps in later searches.
SET metricidx.dcache = off;
SET enable_seqscan = off;
SET metricidx.enable_dfile = off;
SELECT x, failure_of(format('INSERT INTO t VALUES (0, %L)', x || vector(0, 7))) AS insertion,
       failure_of(format('SELECT FROM t ORDER BY v <@@> %L LIMIT 1', x || vector(0, 7))) AS search
FROM unnest('{1,2,5}'::float8[]) x;
\set SHOW_CONTEXT never
INSERT INTO t VALUES (0, 3::float8 || vector(0, 7));
SET statement_timeout = '300ms';
INSERT INTO t VALUES (0, 4::float8 || vector(0, 7));
SELECT FROM t ORDER BY v <@@> (4::float8 || vector(0, 7)) LIMIT 1;
RESET statement_timeout;
DELETE FROM t WHERE id = 0;
CREATE OR REPLACE FUNCTION trap(a float8[], b float8[]) RETURNS float8 LANGUAGE plpgsql IMMUTABLE
    AS 'BEGIN RETURN a <-> b; END';
CALL check_all('t');
RESET metricidx.dcache;

-- A replacement that gives the same distances is accepted. Any other asks for a REINDEX, even if
-- it differs for one row only, or lies in a function that the metric calls.
\set nearest 'SELECT id, v <@@> vector(1, 8) d FROM t ORDER BY d LIMIT 5'
CREATE FUNCTION stale(statement text) RETURNS bool LANGUAGE sql
    RETURN failure_of(statement) ~ '^55000 cannot use index .* REINDEX is needed';
SELECT redefine('trap(b, a) + 0');
SELECT agrees(:'nearest');
SELECT redefine('trap(a, b) * 2');
SELECT stale(:'nearest'), stale('INSERT INTO t VALUES (0, vector(0, 8))'), stale('CALL check_all(''t'')');
SELECT redefine(format('trap(a, b) + ((a = %1$L) <> (b = %1$L))::int', vector(123, 8)));
SELECT stale(:'nearest');
SELECT redefine('trap(a, b)');
SELECT agrees(:'nearest');
CREATE OR REPLACE FUNCTION trap(a float8[], b float8[]) RETURNS float8 LANGUAGE sql IMMUTABLE RETURN a <+> b;
SELECT stale(:'nearest');
\c
SET enable_seqscan = off;
SET metricidx.enable_dfile = off;
SELECT stale(:'nearest');
VACUUM t;
REINDEX TABLE t;
SELECT agrees(:'nearest');
DROP TABLE t;

-- Dropping the function takes the metric with it, and unregistering leaves nothing.
SET client_min_messages = warning;
DROP FUNCTION suspect CASCADE;
SELECT metricidx_unregister('road');
SELECT (SELECT count(*) FROM pg_opfamily WHERE opfname IN ('road_ops', 'suspect_ops')) AS families,
       (SELECT count(*) FROM pg_operator WHERE oprname = '<@@>') AS operators,
       (SELECT count(*) FROM pg_proc WHERE prosrc = 'metricidx_registered') AS functions;
