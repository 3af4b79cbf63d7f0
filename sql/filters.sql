-- Filter columns: spbtree (filter, ..., key).
CREATE TYPE colour AS ENUM ('red', 'green', 'blue');
CREATE DOMAIN account AS int CHECK (VALUE <> 12345);
CREATE VIEW source AS
SELECT i AS id, CASE WHEN i % 23 > 0 THEN word(i) END AS v,
       -- Half of the rows belong to one tenant, and some tenants have one row.
       CASE WHEN i % 29 = 0 THEN NULL WHEN i % 2 = 0 THEN 0 WHEN i % 31 = 0 THEN i ELSE i % 7 - 3 END AS tenant,
       (ARRAY[-32768, -1, 0, 32767, NULL])[1 + i % 5]::int2 AS small,
       (ARRAY[-9223372036854775808, -1, 1000000000000000 + i % 3, 9223372036854775807, NULL])[1 + i % 11 % 5] AS big,
       (ARRAY[true, false, NULL])[1 + i % 3] AS flag, (ARRAY['de', 'fr', '', noise(1, 3000), NULL])[1 + i % 13 % 5] AS country,
       ('c' || i % 4)::varchar(5) AS code, md5((i % 6)::text)::uuid AS owner, (i % 9)::account AS account,
       CASE i % 17 WHEN 0 THEN '-infinity' WHEN 1 THEN 'infinity' WHEN 2 THEN NULL ELSE date '1999-12-01' + i % 60 END AS day,
       timestamp '1999-12-31' + i * interval '1 min' AS at, timestamptz '2020-01-01 00:00Z' + i % 50 * interval '1 h' AS zoned,
       (ARRAY['red', 'green', 'blue', NULL])[1 + i % 4]::colour AS colour
FROM generate_series(1, 3000) i;
CREATE TABLE t AS TABLE source;
ANALYZE t;

-- The rows that pass a filter. It must be an index condition, alone and beside each kind of search. A bitmap scan tests
-- a radius and a boolean again.
CREATE FUNCTION rows_passing(filter text) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    form text;
    query text;
    found text[];
BEGIN
    FOREACH form IN ARRAY ARRAY['ORDER BY d LIMIT 10', 'ORDER BY d DESC LIMIT 150', 'ORDER BY d', 'AND v <~> ''tea'' <= 3', ''] LOOP
        query := format('SELECT id, v <~> ''tea'' d FROM t WHERE %s %s', filter, form);
        FOR bitmap IN 0 .. 1 LOOP
            PERFORM set_config('enable_seqscan', 'off', true), set_config('metricidx.enable_dfile', 'off', true),
                    set_config('enable_sort', 'off', true), set_config('enable_bitmapscan', bitmap::bool::text, true),
                    set_config('enable_indexscan', (bitmap = 0 OR form ~ 'ORDER')::text, true);
            ASSERT plan_of(query) ~ 'Index Cond' AND plan_of(query) !~ 'Sort|Filter: (?!\(\(v <~>|.*flag)', plan_of(query);
            found := answer_of(query);
            PERFORM set_config('enable_seqscan', 'on', true), set_config('enable_bitmapscan', 'off', true),
                    set_config('enable_indexscan', 'off', true), set_config('enable_sort', 'on', true);
            ASSERT plan_of(query) !~ 'Index', plan_of(query);
            ASSERT found = answer_of(query), 'a wrong answer to ' || query;
        END LOOP;
    END LOOP;
    RETURN cardinality(found) - 1;
END $$;

CREATE FUNCTION try(columns text, VARIADIC filters text[]) RETURNS TABLE (filter text, rows int) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE INDEX tried ON t USING spbtree (%s, v)', columns);
    PERFORM metricidx_check('tried', true);
    RETURN QUERY SELECT f, rows_passing(f) FROM unnest(filters) f;
    DROP INDEX tried;
END $$;

SELECT * FROM try('tenant', 'tenant = 0', '3 = tenant', 'tenant = 31', 'tenant = 32', 'tenant < 0', 'tenant BETWEEN -1 AND 2',
                  'tenant > 3::int2', 'tenant IN (1, NULL, 93, -3, 1)', 'tenant = ANY (''{}'')', 'tenant <= ANY (''{-3,-2}'')',
                  'tenant = (SELECT NULL::int)', 'tenant = ANY ((SELECT NULL::int[])::int[])', 'tenant = 4294967296',
                  'tenant < 4294967296', 'tenant > -4294967296', 'tenant = ANY (''{2,4294967298}''::int8[])')
UNION ALL
SELECT * FROM try('small', 'small = -32768', 'small <= -32768', 'small < -32768', 'small > 32767', 'small >= 32767', 'small < 70000')
UNION ALL
SELECT * FROM try('big', 'big = 1000000000000001', 'big < 0', 'big < -9223372036854775808', 'big > 9223372036854775807',
                  'big >= 9223372036854775807', 'big = (-1)::int2')
UNION ALL
SELECT * FROM try('flag', 'flag', 'NOT flag', 'flag IS TRUE', 'flag IS FALSE', 'flag = (SELECT true)')
UNION ALL
SELECT * FROM try('country', 'country = ''de''', 'country = ''''', 'country IN (''fr'', ''it'')', 'country = (SELECT noise(1, 3000))')
UNION ALL
SELECT * FROM try('code, owner, account, colour', 'code = ''c1''', 'owner = md5(''2'')::uuid', 'account > 6', 'colour = ''blue''',
                  'code IN (''c1'', ''c2'') AND colour IN (''green'', ''red'') AND account = 4')
UNION ALL
SELECT * FROM try('day, at, zoned', 'day = ''2000-01-01''', 'day < ''1999-12-05''', 'day = ''infinity''', 'at >= ''2000-01-01''',
                  'zoned < ''2020-01-01 05:00+02''', 'day > ''2000-01-20'' AND at < ''2000-01-01''')
UNION ALL
SELECT * FROM try('(id % 10), lower(code)', 'id % 10 = 3', 'lower(code) = ''c3'' AND id % 10 >= 5');

-- Two values with one hash.
SELECT min(i) AS one, max(i) AS other FROM generate_series(1, 200000) i GROUP BY hashtext(i::text) HAVING count(*) > 1 LIMIT 1 \gset
UPDATE t SET country = CASE id % 2 WHEN 0 THEN :one ELSE :other END WHERE id <= 100;
SELECT rows FROM try('country', format('country = %L', :one));

-- An index that was created empty, and has seen updates and VACUUM.
TRUNCATE t;
CREATE INDEX grown ON t USING spbtree (tenant, country, v);
INSERT INTO t TABLE source;
UPDATE t SET tenant = tenant + 1 WHERE id % 5 = 0;
DELETE FROM t WHERE id % 3 = 0;
VACUUM ANALYZE t;
SELECT metricidx_check('grown', true), format_version, generations > 1 AS grew, entries, nulls FROM metricidx_info('grown');
SELECT rows_passing('tenant = 1'), rows_passing('country = ''fr'''), rows_passing('tenant < 1 AND country = ''de''');

-- The check notices a row whose filter is not the indexed one.
BEGIN;
UPDATE pg_index SET indkey = (SELECT format('1 %s 2', indkey[1])::int2vector) WHERE indexrelid = 'grown'::regclass;
UPDATE pg_class SET relname = relname WHERE oid = 'grown'::regclass;
SELECT left(failure_of($$SELECT metricidx_check('grown', true)$$), 48);
ROLLBACK;

-- With default settings, a search of a small tenant reads few pages, and expects to.
CREATE TABLE many AS SELECT i AS id, i % 200 AS tenant, CASE WHEN i % 3 > 0 THEN left(md5(i::text), 8) END AS v
FROM generate_series(1, 60000) i;
CREATE INDEX many_index ON many USING spbtree (tenant, v);
ANALYZE many;
CREATE FUNCTION pages_of(query text) RETURNS bigint LANGUAGE sql AS
    'SELECT metricidx_dcache_reset(), metricidx_stats_reset(), answer_of(query); SELECT pages FROM metricidx_stats()';
EXPLAIN (COSTS OFF) SELECT id FROM many WHERE tenant = 7 ORDER BY v <~> 'abc' LIMIT 5;
SELECT pages_of($$SELECT id FROM many WHERE tenant = 7 ORDER BY v <~> 'abc' LIMIT 5$$) < 20 AS few,
       pages_of($$SELECT id FROM many ORDER BY v <~> 'abc' LIMIT 5$$) > 100 AS without_filter;
EXPLAIN (COSTS OFF) SELECT a.id FROM many a JOIN many b ON a.tenant = b.tenant AND a.v <~> b.v <= 1 WHERE b.id < 5;

-- A tenant from a policy, and from a parameter of a generic plan. A replay is of one tenant's search.
CREATE ROLE regress_tenant;
GRANT SELECT ON many TO regress_tenant;
ALTER TABLE many ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON many USING (tenant = current_setting('app.tenant')::int);
SET ROLE regress_tenant;
SET app.tenant = 7;
PREPARE nearest AS SELECT array_agg(DISTINCT tenant), sum(d) FROM (SELECT tenant, v <~> 'abc' d FROM many ORDER BY d LIMIT 5) s;
EXPLAIN (COSTS OFF) SELECT id FROM many WHERE v <~> 'abc' <= 5 ORDER BY v <~> 'abc' LIMIT 5;
EXECUTE nearest;
SET app.tenant = 8;
EXECUTE nearest;
RESET ROLE;
SELECT tenant, sum(d) FROM (SELECT tenant, v <~> 'abc' d, row_number() OVER (PARTITION BY tenant ORDER BY v <~> 'abc') n
                            FROM many WHERE tenant IN (7, 8)) s WHERE n <= 5 GROUP BY 1 ORDER BY 1;
DROP TABLE many;
DROP ROLE regress_tenant;

-- Any class may come last, and a comparison of the key itself is still right.
CREATE FUNCTION apart(a int, b int) RETURNS int LANGUAGE sql IMMUTABLE STRICT RETURN abs(a - b);
SELECT metricidx_register('apart', 'apart(int, int)', '<@@@>');
CREATE EXTENSION metricidx_trgm CASCADE;
CREATE TABLE kinds AS SELECT i AS id, (i % 5)::int8 AS tenant, word(i) AS v, hashint8(i)::int8 AS hash, vector(i, 70) AS long,
                             integers(i) AS set FROM generate_series(1, 800) i;
CREATE INDEX ON kinds USING spbtree (tenant, id apart_ops);
CREATE INDEX ON kinds USING spbtree (tenant, v trgm_ops);
CREATE INDEX ON kinds USING spbtree (tenant, v);
CREATE INDEX ON kinds USING spbtree (tenant, hash);
CREATE INDEX ON kinds USING spbtree (tenant, long);
CREATE INDEX ON kinds USING spbtree (tenant, set);
CALL check_all('kinds');
BEGIN;
DELETE FROM methods WHERE method <> 'spbtree';
SET LOCAL enable_sort = off;
SELECT call, agrees(format('SELECT id, %s d FROM kinds WHERE tenant = 2 ORDER BY d LIMIT 10', call), 'Cond: \(tenant.*Order By', false)
FROM unnest(ARRAY['id <@@@> 400', 'v <-> ''tea''', 'metric_osa(v, ''tea'')', 'hash <~> 9', 'long <-> vector(0, 70)', 'set <%> ''{1,2,3}''']) call;
SELECT agrees($$SELECT id, hash <~> 9 d FROM kinds WHERE hash > 0 AND tenant < 3 ORDER BY d LIMIT 10$$, dfile => false),
       agrees($$SELECT id, v <~> 'tea' d FROM kinds WHERE v IN (word(1), word(2)) ORDER BY d$$, dfile => false),
       agrees($$SELECT id, 0 d FROM kinds WHERE tenant <~> 1 <= 1 AND hash <~> 9 <= 20$$, dfile => false);
ROLLBACK;

-- What is refused.
CREATE INDEX ON t USING mtree (tenant, v);
CREATE INDEX ON t USING dsacltree (country, v);
CREATE INDEX ON t USING spbtree (v, tenant);
CREATE INDEX ON t USING spbtree (country text_angle_ops, v);
CREATE INDEX ON kinds USING spbtree (long, v);
CREATE INDEX ON t USING spbtree (id, tenant, small, big, flag, country, code, owner, day, v);
ALTER TABLE t ADD EXCLUDE USING spbtree (id WITH =, v WITH =);
SELECT method, pg_indexam_has_property(a.oid, 'can_multi_col') FROM methods JOIN pg_am a ON amname = method ORDER BY 1;
SELECT i, pg_index_column_has_property('grown', i, 'distance_orderable') AS orders FROM generate_series(1, 3) i;

DROP TABLE t, kinds;
DROP VIEW source;
DROP TYPE colour, account;
DROP FUNCTION try, rows_passing, pages_of;
SET client_min_messages = warning;
DROP FUNCTION apart CASCADE;
DROP EXTENSION metricidx_trgm, pg_trgm;
