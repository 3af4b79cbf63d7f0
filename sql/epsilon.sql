-- metricidx.epsilon loosens ORDER BY ... LIMIT, and nothing that relies on an exact order.
CREATE TABLE t AS SELECT i AS id, left(md5(i::text), 7) AS v FROM generate_series(1, 8000) i;
CALL index_all('t', '(v)');
ANALYZE t;
\set nearest 'SELECT id, v <~> ''abc1234'' d FROM t ORDER BY d LIMIT 10'
SET enable_seqscan = off;
SELECT most_distances(:'nearest') AS exact_work \gset
PREPARE nearest AS :nearest;
SELECT plan_of('EXECUTE nearest') ~ 'approximate' AS approximate;

-- It saves work, and each distance is within the factor of the true one.
SET metricidx.epsilon = 2;
SELECT plan_of('EXECUTE nearest') ~ 'approximate' AS approximate;
SELECT most_distances(:'nearest') < :exact_work AS saves;
SELECT count(*), bool_and(found <= 3 * best) AS within, bool_or(found > best) AS differs
FROM unnest(ARRAY(SELECT v <~> 'abc1234' FROM t ORDER BY 1 LIMIT 10),
            ARRAY(SELECT (v <~> 'abc1234') + 0 FROM t ORDER BY 1 LIMIT 10)) r(found, best);

-- These are exact, and still use the index.
SET enable_sort = off;
SET enable_hashagg = off;
SELECT query, agrees(replace(query, '@', $$v <~> 'abc1234'$$), dfile => by_dfile) FROM (VALUES
    ('SELECT DISTINCT @ AS id, @ AS d FROM t ORDER BY d LIMIT 4', true),
    ('SELECT DISTINCT ON (d) @ AS id, @ AS d FROM t ORDER BY d LIMIT 4', true),
    ('SELECT @ AS id, (@, count(*)) d FROM t GROUP BY 1 ORDER BY 1 LIMIT 3', true),
    ('SELECT id, rank() OVER (ORDER BY @) d FROM t ORDER BY @ LIMIT 20', true),
    ('SELECT id, (@, id) d FROM t ORDER BY @, id LIMIT 20', true),
    ('SELECT id, @ d FROM t ORDER BY d FETCH FIRST 5 ROWS WITH TIES', true),
    ('SELECT 1 AS id, min(@) d FROM t', false),
    ('SELECT id, 0 d FROM t WHERE @ <= 4', true)) q(query, by_dfile);

-- A query around an approximate one does not take its order on trust.
\set around 'SELECT DISTINCT d FROM (SELECT v <~> ''abc1234'' d FROM t ORDER BY d LIMIT 300) s'
SELECT count(*) = count(DISTINCT d) AS distinct_values FROM (:around) u;
SELECT plan_of(:'around') ~ '(Sort|HashAggregate).*approximate' AS regrouped;

-- A plan that was made under epsilon is exact once that is reset.
RESET metricidx.epsilon;
SELECT answer_of('EXECUTE nearest -- ORDER BY') =
       answer_of('SELECT id, (v <~> ''abc1234'') + 0 d FROM t ORDER BY d LIMIT 10') AS exact;
DROP TABLE t;
