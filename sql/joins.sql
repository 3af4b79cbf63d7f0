-- The similarity join, against plain nested loops.

-- Runs a query with the join, in ample memory and in far too little, and then without it. Raises an
-- error unless the rows are the same, and returns their number.
CREATE FUNCTION joined(query text, plan text DEFAULT 'Similarity Join') RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    wrapped text := format('SELECT ARRAY(SELECT r::text FROM (%s) r ORDER BY 1)', query);
    expected text[];
    answer text[];
    memory text;
BEGIN
    SET LOCAL metricidx.enable_join = off;
    ASSERT plan_of(wrapped) !~ 'Similarity Join|<@~';
    EXECUTE wrapped INTO expected;
    SET LOCAL metricidx.enable_join = on;
    SET LOCAL enable_nestloop = off;
    SET LOCAL enable_hashjoin = off;
    SET LOCAL enable_mergejoin = off;
    FOREACH memory IN ARRAY '{64kB,4MB}'::text[] LOOP
        PERFORM set_config('work_mem', memory, true);
        ASSERT plan_of(wrapped) ~ plan, plan_of(wrapped);
        EXECUTE wrapped INTO answer;
        ASSERT answer = expected, format('%s rows instead of %s in %s: %s', cardinality(answer), cardinality(expected), memory, query);
    END LOOP;
    RESET enable_nestloop;
    RESET enable_hashjoin;
    RESET enable_mergejoin;
    RETURN cardinality(expected);
END $$;

-- A number that EXPLAIN ANALYZE shows for the join.
CREATE FUNCTION figure(label text, query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) ' || query INTO plan;
    RETURN jsonb_path_query_first(plan, format('strict $.**.%I', label)::jsonpath, silent => true);
END $$;

-- Some keys are NULL, and a tenth are one value.
CREATE TABLE a AS
SELECT i AS id, nullif(i % 7, 0) AS tenant,
       CASE WHEN i % 50 = 0 THEN NULL WHEN i % 10 = 1 THEN 'same' WHEN i % 99 = 0 THEN '' ELSE word(i) END AS v
FROM generate_series(1, 900) i;
CREATE TABLE b AS SELECT id + 500 AS id, tenant::bigint, CASE WHEN id % 3 = 0 THEN v || 'x' ELSE word(-id) END AS v FROM a;
CREATE TABLE nothing (LIKE a);
ANALYZE a, b, nothing;

EXPLAIN (COSTS OFF) SELECT a.id, b.id FROM a JOIN b ON a.v <~> b.v <= 1 AND a.id < b.id;

-- Every type of join, with every kind of further clause.
CREATE TABLE shapes (name text, query text);
INSERT INTO shapes VALUES
    ('inner', 'SELECT a, b FROM a JOIN b ON %s'),
    ('left', 'SELECT a, b.id, b.v FROM a LEFT JOIN b ON %s'),
    ('semi', 'SELECT a FROM a WHERE EXISTS (SELECT FROM b WHERE %s)'),
    ('anti', 'SELECT a FROM a WHERE NOT EXISTS (SELECT FROM b WHERE %s)');
SELECT clause, array_agg(joined(format(query, clause)) ORDER BY name) AS anti_inner_left_semi
FROM shapes, unnest(ARRAY[
    'a.v <~> b.v <= 0', 'a.v <~> b.v < 2', 'b.v <~> a.v = 2', 'a.v <~> b.v <= -1', '2.5 > a.v <~> b.v AND a.id >= b.id',
    'a.v <~> b.v <= (SELECT NULL::int)', 'a.v <~> b.v <= 2 AND a.tenant = b.tenant AND a.id < b.id',
    'upper(a.v) <~> upper(b.v) <= 1 AND a.v > b.v AND (a.id + b.id) % 3 = 0',
    'metric_ratio(a.v, b.v) >= 0.8 AND a.tenant % 2 = b.tenant % 2 AND b.ctid <= a.ctid']) clause
GROUP BY clause ORDER BY clause COLLATE "C";
SELECT name, joined(format(regexp_replace(query, '(JOIN|FROM) b', '\1 nothing b'), 'a.v <~> b.v <= 1')) AS no_inner,
       joined(format(replace(query, 'FROM a ', 'FROM nothing a '), 'a.v <~> b.v <= 1')) AS no_outer
FROM shapes;

-- Every distance and score of text, and forms of them.
CREATE EXTENSION metricidx_trgm CASCADE;
SELECT clause, joined('SELECT a.id, b.id FROM a, b WHERE a.id < 300 AND ' || clause) FROM unnest(ARRAY[
    'a.v <~> b.v <= 4', 'a.v </> b.v < 0.9', 'metric_osa(a.v, b.v) <= 1', 'metric_damerau(b.v, a.v) <= 1',
    'metric_prefix(a.v, b.v) <= 0', 'metric_prefix(b.v, a.v) <= 0', 'metric_jaro_winkler(a.v, b.v) > 0.9',
    '1 - metric_levenshtein_similarity(a.v, b.v) <= 0.25', 'levenshtein(a.v, b.v) <= 1',
    'levenshtein(a.v, b.v, 1, 2, 3) <= 2', 'a.v % b.v', 'a.v <-> b.v < 0.4']) clause;
DROP EXTENSION metricidx_trgm, pg_trgm;

-- Other types, and a function of the user's.
CREATE FUNCTION apart(x int, y int) RETURNS int LANGUAGE sql IMMUTABLE STRICT RETURN abs(x - y);
SELECT metricidx_register('apart', 'apart(int, int)', '<++>');
CREATE TABLE c AS
SELECT i AS id, hashint8extended(i % 90, 0) # (1::bigint << i % 61) # (1::bigint << i % 7) AS hash,
       decode(noise(i % 90, 40), 'hex') || int2send((i % 256)::int2) AS bytes, (i * 37 % 2000)::bit(11)::varbit AS bits,
       noise(i % 90, 12) || i % 10 || i % 7 AS code, vector(i, 3) AS v, vector(i, 3)::real[] AS single, integers(i) AS set,
       ARRAY[i % 3, i % 5, i % 7, i % 11] AS minhash, points(i) AS shape, point(unit(i, 1), unit(i, 2)) AS place
FROM generate_series(1, 600) i;
ANALYZE c;
SELECT clause, joined('SELECT x.id, y.id FROM c x JOIN c y ON x.id < y.id AND ' || clause) FROM unnest(ARRAY[
    'x.hash <~> y.hash <= 3', 'x.hash <~> y.hash <= 22', 'x.bytes <~> y.bytes <= 4',
    'x.bits <~> y.bits <= 1', 'bit_count(x.bits # y.bits) <= 1', 'x.bits <%> y.bits < 0.2', 'x.code <#> y.code <= 1',
    'x.minhash <#> y.minhash <= 1', 'x.v <-> y.v <= 0.1', 'x.v <+> y.single <= 0.1', 'x.single <|> y.single <= 0.05',
    'metric_cosine(x.v, y.v) < 0.01', 'x.set <%> y.set <= 0.4', 'x.shape <^> y.shape < 0.1', 'x.place <~> y.place < 3000',
    'x.id <++> y.id <= 2']) clause;

-- A pair that has no distance is an error exactly where a plain plan would measure it.
CREATE TABLE odd AS SELECT id, id % 2 AS tenant, v[1:2 + id % 2] AS v FROM c;
INSERT INTO odd VALUES (0, 2, '{1,NULL}'), (-1, 3, '{NaN,1}');
ANALYZE odd;
SELECT joined('SELECT x.id, y.id FROM odd x JOIN odd y ON x.tenant = y.tenant AND x.id <> y.id AND x.v <-> y.v < 0.03');
SET enable_nestloop = off;
SELECT failure_of('SELECT count(*) FROM odd x JOIN odd y ON x.v <-> y.v < 0.03 WHERE x.id > 0 AND y.id > 0') ~ 'different dimensions' AS refused;
SELECT failure_of('SELECT count(*) FROM odd x JOIN odd y ON x.v <-> y.v < 0.03 WHERE x.tenant = 2');
RESET enable_nestloop;

-- In larger plans: under and over other joins, with filters on its result, and scanned again.
SELECT joined('SELECT a.id, a.v <~> b.v, coalesce(b.id, 0) FROM a LEFT JOIN b ON a.v <~> b.v <= 1');
SELECT joined('SELECT a.id, b.id FROM a LEFT JOIN b ON a.v <~> b.v <= 1 WHERE coalesce(b.id, 0) % 3 = 0'),
       joined('SELECT a.id, s.* FROM a LEFT JOIN (SELECT id, coalesce(v, ''none'') v, 1 AS one FROM b) s ON a.v <~> s.v <= 1 AND s.one < a.id'),
       joined('SELECT a.id, b.id, z.id FROM a LEFT JOIN b ON a.v <~> b.v <= 0 LEFT JOIN b z ON b.v <~> z.v <= 1 AND z.id < 600'),
       joined('SELECT a.id, u.v FROM a JOIN (SELECT v FROM b UNION ALL SELECT v || id FROM a) u ON a.v <~> u.v <= 1'),
       joined('SELECT n, (SELECT count(*) FROM a JOIN b ON a.v <~> b.v <= n AND b.id % 3 = n) FROM generate_series(0, 2) n');

-- Row locks and writes.
BEGIN;
SELECT joined('SELECT a.id, b.id FROM a JOIN b ON a.v <~> b.v <= 0 FOR UPDATE');
EXPLAIN (COSTS OFF) DELETE FROM a USING a earlier WHERE a.v <~> earlier.v <= 0 AND earlier.id < a.id;
DELETE FROM a USING a earlier WHERE a.v <~> earlier.v <= 0 AND earlier.id < a.id;
SELECT count(v) = count(DISTINCT v) AS no_duplicate_is_left FROM a;
ROLLBACK;

-- Policies hide rows from it, and it needs the rights that the query names.
CREATE ROLE regress_joiner;
GRANT SELECT ON a, b TO regress_joiner;
ALTER TABLE b ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON b USING (tenant = 2);
SET ROLE regress_joiner;
SELECT joined('SELECT a.id, b.id FROM a JOIN b ON a.v <~> b.v <= 1');
RESET ROLE;
BEGIN;
REVOKE EXECUTE ON FUNCTION metric_levenshtein(text, text) FROM PUBLIC;
SET ROLE regress_joiner;
SELECT failure_of('SELECT count(*) FROM a JOIN b ON a.v <~> b.v <= 1');
ROLLBACK;

-- The planner chooses it for many rows, with an index or without, and a nested loop for a few.
CREATE TABLE many AS SELECT i AS id, i % 20 AS tenant, left(md5(i::text), 8) AS v FROM generate_series(1, 20000) i;
ANALYZE many;
\set all 'SELECT count(*) FROM many x JOIN many y ON x.v <~> y.v <= 2'
SELECT plan_of(:'all') ~ 'Similarity Join' AS without_an_index;
CREATE INDEX ON many USING spbtree (v);
SELECT plan_of(:'all') ~ 'Similarity Join' AS with_one,
       plan_of(:'all' || ' WHERE x.id <= 3') ~ 'Nested Loop.*Index Cond' AS loop_for_a_few;
DROP INDEX many_v_idx;

-- An inequality halves its work, and an equality divides it.
SELECT bounded < 20000::bigint * 20000 / 100 AS few_bounded, figure('Pairs Measured', :'all') < bounded AS fewer_measured,
       figure('Pairs Bounded', :'all' || ' AND x.id < y.id') < 0.55 * bounded AS halved,
       figure('Pairs Bounded', :'all' || ' AND x.ctid >= y.ctid') < 0.55 * bounded AS halved_by_address,
       figure('Pairs Bounded', :'all' || ' AND x.tenant = y.tenant') < 0.25 * bounded AS divided
FROM figure('Pairs Bounded', :'all') bounded;
SET work_mem = '256kB';
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SELECT figure('Batches', :'all') > 5 AS spills,
       figure('Temp Read Blocks', :'all' || ' AND x.id = y.id') < figure('Temp Read Blocks', :'all') / 2 AS equality_parts_the_rows;
RESET ALL;

-- In parallel, where the workers' pairs are counted too.
SELECT figure('Pairs Measured', :'all') AS measured, count AS pairs FROM (:all) s \gset
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET parallel_leader_participation = off;
SELECT plan_of(:'all') ~ 'Parallel Custom Scan \(Similarity Join\)' AS parallel,
       figure('Pairs Measured', :'all') = :measured AS counted, (:all) = :pairs AS same;
SELECT name, joined(format(query, 'a.v <~> b.v <= 1 AND a.id < b.id'), 'Parallel Custom Scan') FROM shapes;
RESET ALL;

SET statement_timeout = '100ms';
SELECT count(*) FROM many x JOIN many y ON x.v <~> y.v <= 7 AND x.id + y.id = 0;
RESET statement_timeout;

DROP TABLE a, b, c, odd, many, nothing, shapes;
DROP ROLE regress_joiner;
SELECT metricidx_unregister('apart');
DROP FUNCTION joined, figure, apart;
