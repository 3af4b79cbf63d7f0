-- The forms of query that reach an index. Each is the first use of the extension in its connection.
CREATE DOMAIN label AS varchar(40);
CREATE TABLE w (id int PRIMARY KEY, v text, l label);
INSERT INTO w SELECT i, word(i), word(-i) FROM generate_series(1, 3000) i;
INSERT INTO w VALUES (0, NULL, NULL);
CREATE TABLE centres AS SELECT i AS id, word(i * 7) AS v, i % 3 AS radius FROM generate_series(1, 12) i;
CALL index_all('w', '(v)');
CALL index_all('w', '(l)');
CREATE VIEW wv AS SELECT id, v AS word FROM w WHERE id > 5;
CREATE TABLE parts (id int, v text) PARTITION BY HASH (id);
CREATE TABLE part0 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE part1 (v text, id int);
ALTER TABLE parts ATTACH PARTITION part1 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parts SELECT id, v FROM w;
CALL index_all('parts', '(v)');
ANALYZE w, centres, parts;
CREATE SCHEMA mine;
CREATE FUNCTION mine.levenshtein(a text, b text) RETURNS int LANGUAGE plpgsql IMMUTABLE
    AS 'BEGIN RETURN length(a); END';

-- The operator or its function, either way round.
\c
SELECT agrees($$SELECT id, v <~> 'tea' d FROM w ORDER BY v <~> 'tea' LIMIT 9$$, 'Order By');
\c
SELECT agrees($$SELECT id, 'tea' <~> v d FROM w ORDER BY 'tea' <~> v LIMIT 9$$, 'Order By');
\c
SELECT agrees($$SELECT id, metric_levenshtein(v, 'tea') d FROM w ORDER BY metric_levenshtein(v, 'tea') LIMIT 9$$, 'Order By');
\c
SELECT agrees($$SELECT id, metric_levenshtein('tea', v) d FROM w ORDER BY metric_levenshtein('tea', v) LIMIT 9$$, 'Order By');
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE metric_levenshtein('tea', v) <= 2$$, 'Index Cond: .*<@~');
CREATE OPERATOR mine.<=> (FUNCTION = metric_levenshtein, LEFTARG = text, RIGHTARG = text);
\c
SELECT agrees($$SELECT id, v OPERATOR(mine.<=>) 'tea' d FROM w ORDER BY d LIMIT 9$$, 'Order By');

-- Every comparison, either way round, with any type of radius.
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE v <~> 'tea' < 3$$, 'Index Cond: .*<@~');
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE 3 > v <~> 'tea'$$, 'Index Cond: .*<@~');
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE v <~> 'tea' <= 2.5$$, 'Index Cond: .*<@~');
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE 2::int8 >= 'tea' <~> v$$, 'Index Cond: .*<@~');
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE v <~> 'tea' = 2::int2$$, 'Index Cond: .*<@~');
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE v <~> 'tea' > 8::real$$, 'Index Cond: .*<@~');
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE 9 <= v <~> 'tea'$$, 'Index Cond: .*<@~');
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE v <~> 'tea' BETWEEN 2 AND 3$$, 'Index Cond: .*<@~');
\c
SELECT agrees($$SELECT id, v <~> 'tea' d FROM w WHERE v <~> 'tea' > 3 AND v <~> 'bead' < 4 ORDER BY d LIMIT 9$$,
              'Index Cond: .* AND .*Order By');

-- Stable pages.
\c
SELECT agrees($$SELECT id, id d FROM w ORDER BY v <~> 'tea', id LIMIT 9 OFFSET 30$$, 'Incremental Sort.*Order By');

-- Farthest first, and NULLs at either end.
\c
SELECT agrees($$SELECT id, v <~> 'tea' d FROM w ORDER BY v <~> 'tea' DESC LIMIT 9$$, 'Order By');
\c
SELECT agrees($$SELECT id, v <~> 'tea' d FROM w ORDER BY v <~> 'tea' DESC NULLS LAST$$, 'Order By');
\c
SELECT agrees($$SELECT id, v <~> 'tea' d FROM w ORDER BY v <~> 'tea' NULLS FIRST LIMIT 9$$, 'Order By');
\c
SELECT agrees($$SELECT id, id d FROM w ORDER BY v <~> 'tea' DESC, id LIMIT 9$$, 'Order By');

-- Joins.
\c
SELECT agrees($$SELECT p.id, w.id d FROM centres p JOIN w ON p.v <~> w.v <= 1$$, dfile => false);
\c
SELECT agrees($$SELECT p.id, w.id d FROM centres p LEFT JOIN w ON w.v <~> p.v < p.radius$$, dfile => false);
\c
SELECT agrees($$SELECT a.id, b.id d FROM w a JOIN w b ON a.v <~> b.v <= 1 AND a.id <> b.id WHERE a.id < 50$$, '<@~', dfile => false);
\c
SELECT agrees($$SELECT id, 0 d FROM centres p WHERE EXISTS (SELECT FROM w WHERE w.v <~> p.v = 1)$$, dfile => false);
\c
SELECT agrees($$SELECT id, d FROM centres p, LATERAL (SELECT w.v <~> p.v d FROM w ORDER BY d LIMIT 3) n$$);

-- Queries written for fuzzystrmatch.
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE levenshtein(v, 'tea') <= 2$$, 'Index Cond: .*<@~', dfile => false);
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE levenshtein('tea', v) < 2.00000000000000000001$$, 'Index Cond: .*<@~', dfile => false);
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE levenshtein_less_equal(v, 'tea', 2) <= 2$$, 'Index Cond: .*<@~', dfile => false);
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE levenshtein_less_equal(v, 'tea', 3) < 2$$, 'Index Cond: .*<@~', dfile => false);
\c
SELECT agrees($$SELECT id, levenshtein(v, 'tea') d FROM w ORDER BY levenshtein(v, 'tea') LIMIT 9$$, 'Order By', dfile => false);
\c
SELECT agrees($$SELECT id, id d FROM w ORDER BY levenshtein(v, 'tea'), id LIMIT 9$$, 'Order By', dfile => false);

-- Generic plans.
\c
SET plan_cache_mode = force_generic_plan;
PREPARE q(text, int, int) AS SELECT id, v <~> $1 d FROM w WHERE v <~> $1 <= $2 ORDER BY d LIMIT $3;
SELECT agrees($$EXECUTE q('tea', 2, 9) -- ORDER BY$$, 'Index Cond: .*\$2');
\c
SET plan_cache_mode = force_generic_plan;
PREPARE q(text, int) AS SELECT id, 0 d FROM w WHERE levenshtein_less_equal(v, $1, $2) <= $2;
SELECT agrees($$EXECUTE q('tea', 2)$$, 'Index Cond: .*\$2', dfile => false), agrees($$EXECUTE q('tea', -1)$$, dfile => false);

-- Views, partitions, domains and collations.
\c
SELECT agrees($$SELECT id, 0 d FROM wv WHERE word <~> 'tea' <= 2$$, 'Index Cond: .*<@~');
\c
SELECT agrees($$SELECT id, 0 d FROM parts WHERE v <~> 'tea' <= 2$$, 'Index Cond: .*<@~');
\c
SELECT agrees($$SELECT id, v <~> 'tea' d FROM parts ORDER BY v <~> 'tea' DESC LIMIT 9$$, 'Merge Append.*Order By');
\c
SELECT agrees($$SELECT p.id, t.id d FROM centres p JOIN parts t ON p.v <~> t.v <= 1$$, dfile => false);
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE l <~> 'tea' <= 2$$, 'Index Cond: .*<@~');
\c
SELECT agrees($$SELECT id, l <~> 'tea' d FROM w ORDER BY l <~> 'tea' LIMIT 9$$, 'Order By');
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE v <~> 'tea' COLLATE "C" <= 2$$, 'Index Cond: .*<@~');
\c
SELECT agrees($$SELECT id, v COLLATE "POSIX" <~> 'tea' d FROM w ORDER BY v COLLATE "POSIX" <~> 'tea' LIMIT 9$$, 'Order By');

-- Forms that must not reach the index.
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE v <~> ('tea' || left(random()::text, 0)) <= 2$$, '^(?!.*(<@~|Order By))', dfile => false);
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE v <~> 'tea' <= id % 3$$, '^(?!.*(<@~|Order By))', dfile => false);
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE v <~> l <= 1$$, '^(?!.*(<@~|Order By))', dfile => false);
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE v <~> 'tea' <> 3$$, '^(?!.*(<@~|Order By))', dfile => false);
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE v </> 'tea' <= 1.2$$, '^(?!.*(<@~|Order By))');
\c
SELECT agrees($$SELECT id, 0 d FROM w WHERE mine.levenshtein(v, 'tea') <= 2$$, '^(?!.*(<@~|Order By))', dfile => false);
-- Costs and a cap make other functions, which a condition then names.
SELECT agrees($$SELECT id, 0 d FROM w WHERE levenshtein(v, 'tea', 2, 2, 1) <= 2$$, 'levenshtein.*::regprocedure', dfile => false);
SELECT agrees($$SELECT id, 0 d FROM w WHERE levenshtein_less_equal(v, 'tea', 1) <= 2$$, 'levenshtein.*::regprocedure', dfile => false);
SELECT agrees($$SELECT id, levenshtein_less_equal(v, 'tea', 1) d FROM w ORDER BY d LIMIT 9$$, 'levenshtein.*::regprocedure', dfile => false);

-- The derived operator gives the same answer when it is executed, and takes nothing on trust.
\set derived 'v <@~ ROW(''tea''::text, ''<=''::text, 2, ''metric_levenshtein(text, text)''::regprocedure)'
SELECT count(*) FILTER (WHERE :derived) AS derived, count(*) FILTER (WHERE v <~> 'tea' <= 2) AS plain FROM w;
SELECT failure_of('SELECT ''a''::text <@~ ROW' || fields) FROM (VALUES
    ($$(1, 2)$$),
    ($$(1, '<='::text, 2, 'metric_levenshtein(text, text)'::regprocedure)$$),
    ($$('b'::text, '<>'::text, 2, 'metric_levenshtein(text, text)'::regprocedure)$$),
    ($$('b'::text, '<='::text, 2, 'textcat(text, text)'::regprocedure)$$)) t(fields);

SET client_min_messages = warning;
DROP TABLE w, centres, parts CASCADE;
DROP SCHEMA mine CASCADE;
