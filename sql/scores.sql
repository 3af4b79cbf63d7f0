-- The scores: their values, and their use of an index and of the D-file.
SELECT a, b, metric_damerau(a, b) AS damerau, metric_osa(a, b) AS osa, metric_prefix(a, b) AS prefix,
       round(metric_levenshtein_similarity(a, b)::numeric, 4) AS similarity,
       round(metric_ratio(a, b)::numeric, 4) AS ratio, round(metric_jaro_winkler(a, b)::numeric, 4) AS jaro_winkler
FROM (VALUES ('receive', 'recieve'), ('ca', 'abc'), ('MARTHA', 'MARHTA'), ('DIXON', 'DICKSONX'),
             ('autocomplete', 'autoco'), ('autoco', 'autocomplete'), ('привет', 'пирвет'), ('a', 'b'),
             ('a', ''), ('', '')) t(a, b);

CREATE TABLE words (word varchar(40));
CREATE INDEX ON words USING spbtree (word);
INSERT INTO words VALUES ('receive'), ('relieved'), ('deceive'), ('sieve'), ('recipe'), (NULL);
SET enable_seqscan = off;
EXPLAIN (COSTS OFF) SELECT word FROM words ORDER BY metric_osa(word, 'recieve') LIMIT 1;
SELECT word FROM words ORDER BY metric_osa(word, 'recieve') LIMIT 1;
EXPLAIN (COSTS OFF) SELECT word FROM words WHERE levenshtein(word, 'recipes', 1, 5, 5) <= 2;
SELECT word FROM words WHERE levenshtein(word, 'recipes', 1, 5, 5) <= 2;
SELECT word FROM words WHERE metric_jaro_winkler(word, 'recieve') >= 0.9 ORDER BY 1;
SELECT word FROM words WHERE metric_prefix(word, 'recei') <= 1 ORDER BY 1;
-- As in any descending order, NULL comes first.
SELECT word FROM words ORDER BY metric_ratio(word, 'sieves') DESC LIMIT 2;
RESET enable_seqscan;
DROP TABLE words;

-- Half of the rows arrive after the index, some with characters that it has not seen, and some long.
CREATE TABLE t AS SELECT i AS id, word(i) AS v FROM generate_series(1, 500) i;
CALL index_all('t', '(v)');
INSERT INTO t SELECT i, CASE WHEN i % 50 = 0 THEN repeat(word(i), 20) WHEN i % 7 = 0 THEN word(i) || 'я' ELSE word(i) END
FROM generate_series(501, 1000) i;
INSERT INTO t VALUES (-1, ''), (-2, NULL), (-3, 'a');
CREATE TABLE typed AS SELECT -id AS id, substr(v, 2) AS v FROM t WHERE id IN (6, 7, 550);
ANALYZE t, typed;

CREATE TABLE scores (call text, near text, direction text);
INSERT INTO scores VALUES
    ('metric_damerau(%s, %s)', '<= 3', 'ASC'), ('metric_osa(%s, %s)', '< 4', 'ASC'),
    ('metric_prefix(%s, %s)', '<= 2', 'ASC'), ('metric_levenshtein_similarity(%s, %s)', '>= 0.5', 'DESC'),
    ('metric_ratio(%s, %s)', '> 0.5', 'DESC'), ('metric_jaro_winkler(%s, %s)', '>= 0.7', 'DESC'),
    ('levenshtein(%s, %s, 1, 3, 2)', '<= 6', 'ASC'), ('levenshtein_less_equal(%s, %s, 2)', '<= 3', 'ASC'),
    ('levenshtein_less_equal(%s, %s, 2, 1, 2, 4)', '<= 4', 'ASC');

-- Each cell is the number of rows, summed over four centres and both orders of the arguments.
SELECT call,
       sum(agrees(format('SELECT id, 0 d FROM t WHERE %s %s', score, near))) AS threshold,
       sum(agrees(format('SELECT id, %s d FROM t ORDER BY d %s LIMIT 12', score, direction))) AS best,
       sum(agrees(format('SELECT id, %1$s d FROM t WHERE %1$s %2$s ORDER BY d %3$s', score, near, direction))) > 0 AS both
FROM scores, unnest(ARRAY['', 'e', reverse(word(5)) || 'я', repeat(word(550), 19)]) centre,
     unnest(ARRAY[format(call, 'v', quote_literal(centre)), format(call, quote_literal(centre), 'v')]) score
GROUP BY call ORDER BY call;

SELECT call,
       agrees(format('SELECT t.id, typed.id d FROM typed JOIN t ON %s %s', joined, near), dfile => false) AS join,
       agrees(format('SELECT typed.id, d FROM typed, LATERAL (SELECT %s d FROM t ORDER BY d %s LIMIT 3) best',
                     joined, direction)) AS lateral,
       agrees(format('SELECT id, %s d FROM t ORDER BY d %s NULLS LAST', score,
                     CASE direction WHEN 'ASC' THEN 'DESC' ELSE 'ASC' END)) AS worst_first,
       agrees(format('SELECT id, 0 d FROM t WHERE %s = %s', score, format(call, 'word(9)', '''tea'''))) AS exactly,
       agrees(format('SELECT id, %s d FROM t WHERE v <~> ''tea'' <= 3 ORDER BY d %s LIMIT 9', score, direction)) AS mixed
FROM scores, format(call, 'v', '''tea''') score, format(call, 't.v', 'typed.v') joined ORDER BY call;

-- Costs that give no bound, and arguments that are parameters or NULL.
SELECT query, agrees(query) FROM (VALUES
    ('SELECT id, levenshtein(v, ''tea'', 0, 1, 1) d FROM t ORDER BY d LIMIT 9'),
    ('SELECT id, levenshtein(v, ''tea'', 2, -1, 1) d FROM t ORDER BY d LIMIT 9'),
    ('SELECT id, levenshtein_less_equal(v, ''tea'', -1) d FROM t ORDER BY d LIMIT 9'),
    ('SELECT id, levenshtein_less_equal(v, ''tea'', 1) d FROM t ORDER BY d'),
    ('SELECT id, 0 d FROM t WHERE levenshtein(v, ''tea'', (SELECT 2), 1, 1) <= 3'),
    ('SELECT id, 0 d FROM t WHERE levenshtein(v, ''tea'', (SELECT NULL::int), 1, 1) <= 3'),
    ('SELECT id, 0 d FROM t WHERE metric_ratio(v, ''tea'') >= 0'),
    ('SELECT id, 0 d FROM t WHERE metric_ratio(v, ''tea'') > 1'),
    ('SELECT id, 0 d FROM t WHERE metric_ratio(v, ''tea'') < ''NaN''')) q(query);

-- fuzzystrmatch refuses long strings. One that a condition keeps from it raises no error here either.
INSERT INTO t VALUES (-4, repeat('tea', 100));
SELECT agrees($$SELECT id, levenshtein(v, 'tea', 1, 0, 2) d FROM t WHERE id > 0 ORDER BY d LIMIT 900$$);

-- The signatures of an spbtree leave few rows to measure, and a recheck gives the score its arguments.
BEGIN;
CALL leave_only('spbtree');
SET LOCAL enable_seqscan = off;
CREATE FUNCTION pg_temp.distances(query text) RETURNS bigint LANGUAGE sql AS $$
    SELECT metricidx_stats_reset(), answer_of(query);
    SELECT distances FROM metricidx_stats()
$$;
SELECT call, pg_temp.distances(format('SELECT id, %s d FROM t ORDER BY d %s LIMIT 3',
                                      format(call, 'v', 'word(15)'), direction)) BETWEEN 1 AND 400 AS prunes
FROM scores WHERE call !~ 'less_equal' ORDER BY call;
ROLLBACK;
SELECT 'tea'::text <@~ ROW('team'::text, '<='::text, 2, 'levenshtein(text,text,int,int,int)'::regprocedure, 2, 9, 9) AS inserted,
       'tea'::text <@~ ROW('team'::text, '<='::text, 2, 'levenshtein(text,text,int,int,int)'::regprocedure, 2, 9, 9,
                           'centre first'::text) AS deleted;
SET enable_seqscan = off;
SELECT failure_of($$SELECT FROM t WHERE v <@~ ROW('tea'::text, '<='::text, 2, 'levenshtein(text,text,int,int,int)'::regprocedure, 1)$$);
SELECT failure_of($$SELECT FROM t WHERE v <@~ ROW(7, '<='::text, 2, 'metric_osa(text,text)'::regprocedure)$$);
RESET enable_seqscan;
DROP TABLE t, typed, scores;

-- Cosine distance, on the angle classes. A float8[] centre makes the server cast a real[] column.
SELECT metric_cosine('{1,0}'::real[], '{0,2}'), metric_cosine('{1,0}'::real[], '{-3,0}'),
       metric_cosine('{1,0}'::float8[], '{1,1e-10}')::real, failure_of($$SELECT metric_cosine('{0}'::real[], '{1}')$$);
CREATE TABLE t AS SELECT i AS id, vector(i, 5)::real[] AS narrow, vector(i, 5) AS wide FROM generate_series(1, 500) i;
CALL index_all('t', '(narrow float4_angle_ops)');
CALL index_all('t', '(wide float8_angle_ops)');
SELECT call, agrees(format('SELECT id, %s d FROM t ORDER BY d LIMIT 10', call)) AS nearest,
       agrees(format('SELECT id, 0 d FROM t WHERE %s <= 0.1', call)) AS within,
       most_distances(format('SELECT id, %s d FROM t ORDER BY d LIMIT 1', call)) < 400 AS prunes
FROM unnest(ARRAY['metric_cosine(narrow, ''{1,2,3,4,5}'')', 'metric_cosine(narrow, ''{1,2,3,4,5}''::float8[])',
                  'metric_cosine(ARRAY[1,2,3,4,5], wide)']) call;
DROP TABLE t;
