-- Seeded queries that mix shapes, filters, joins, NULLs, partitions, policies and generic plans. Each must give a plain
-- scan's answer, and most must use an index. Set the variable METRICIDX_SEED for other queries.
\getenv seed METRICIDX_SEED
\if :{?seed}
\else
    \set seed 1
\endif
CREATE TABLE whole AS
SELECT i AS id, CASE WHEN i % 19 > 0 THEN (unit(i, 9) ^ 3 * 12)::int END AS tenant, i % 3 = 0 AS flag,
       CASE WHEN i % 17 > 0 THEN word(i % 900) END AS v, CASE WHEN i % 13 > 0 THEN vector(i % 1100, 3) END AS e,
       CASE WHEN i % 11 > 0 THEN hashint4(i) & 65535::int8 END AS hash
FROM generate_series(1, 1200) i;
CREATE TABLE parted (LIKE whole) PARTITION BY HASH (id);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES WITH (MODULUS 2, REMAINDER 1);
ALTER TABLE whole ADD PRIMARY KEY (id);
CREATE INDEX ON whole USING spbtree (tenant, flag, v);
CREATE INDEX ON whole USING mtree (e float8_angle_ops);
CREATE INDEX ON whole USING spbtree (tenant, e);
CREATE INDEX ON whole USING dsacltree (hash);
CREATE INDEX ON parted USING spbtree (v);
CREATE INDEX ON parted USING spbtree (tenant, e float8_angle_ops);
CREATE INDEX ON parted USING dsacltree (e);
CREATE INDEX ON parted USING spbtree (flag, tenant, hash);
INSERT INTO parted TABLE whole;
CREATE TABLE centres AS SELECT * FROM whole WHERE id IN (2, 3, 5, 8, 9, 10, 12, 700, 901, 221);
ANALYZE whole, parted, centres;

CREATE ROLE regress_generated;
GRANT SELECT ON whole, parted, centres TO regress_generated;
ALTER TABLE whole ENABLE ROW LEVEL SECURITY;
ALTER TABLE parted ENABLE ROW LEVEL SECURITY;
CREATE POLICY tenants ON whole USING (tenant <= current_setting('app.tenant')::int);
CREATE POLICY some_rows ON parted USING (id % 4 > 0);
SET app.tenant = 2;

-- The server's random() gives other numbers from version to version.
CREATE TEMP SEQUENCE draws;
GRANT ALL ON draws TO regress_generated;
SELECT setval('draws', :seed * 1000000) > 0 AS seeded;
CREATE FUNCTION pg_temp.draw(count int) RETURNS int LANGUAGE sql RETURN floor(unit(nextval('draws')::int, 0) * count);
CREATE FUNCTION pg_temp.pick(VARIADIC choices text[]) RETURNS text LANGUAGE plpgsql AS
    'DECLARE place int := 1 + pg_temp.draw(cardinality(choices)); BEGIN RETURN choices[place]; END';

-- A form of a distance between the row t and the row c.
CREATE FUNCTION pg_temp.any_form() RETURNS text LANGUAGE sql RETURN format(
    pg_temp.pick('%s', '%s', '%s', '(1 - %s)', '(%s / 9)', '(1 - %s / 7.0)', 'sqrt(%s::float8)', '(2 / (%s + 3.0))',
                 'round(%s::numeric, 1)', '(%s * -3)::real'),
    pg_temp.pick('(t.v <~> c.v)', '(c.v <~> t.v)', 'levenshtein(t.v, c.v)', 'metric_osa(t.v, c.v)', 'metric_ratio(c.v, t.v)',
                 '(t.e </> c.e)', '(1 + cos(t.e </> c.e))', 'metric_cosine(t.e, c.e)', '(t.e <-> c.e)', '(t.hash <~> c.hash)',
                 'bit_count((t.hash # c.hash)::bit(64))'));

-- Compares a form with a value that it has, near one end of its values around the centre $1.
CREATE FUNCTION pg_temp.any_radius(form text, centre int) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    upper bool := pg_temp.draw(2) = 0;
    radius text;
BEGIN
    EXECUTE format('SELECT format(''%%L::%%s'', d, pg_typeof(d)) FROM (SELECT %s d FROM parted t, centres c WHERE c.id = %s) s
                    ORDER BY d %s NULLS LAST OFFSET %s LIMIT 1',
                   form, centre, CASE WHEN upper THEN 'ASC' ELSE 'DESC' END, pg_temp.draw(40)) INTO radius;
    RETURN format(pg_temp.pick('%s %s %s', '%s %s %s', '%s %s (SELECT %s)', '%s %s ANY (ARRAY[%s, NULL])'), form,
                  CASE WHEN upper THEN pg_temp.pick('<', '<=', '=') ELSE pg_temp.pick('>', '>=', '=') END, radius);
END $$;

-- The parameters are the centre's v, e and hash, and a tenant. Each query gives one sorted array, or one in its order.
CREATE FUNCTION pg_temp.any_query(centre int, OUT shape text, OUT query text) LANGUAGE plpgsql AS $$
DECLARE
    relation text := pg_temp.pick('whole', 'whole', 'parted');
    form text := pg_temp.any_form();
    radius text := pg_temp.any_radius(form, centre);
    filter text := pg_temp.pick('true', 'true', 't.tenant = $4', 't.tenant IN ($4, 5, NULL)', 't.tenant < $4::int8 AND NOT t.flag',
                                't.flag', 't.id % 3 = 1', 't.tenant IS NULL');
    direction text := pg_temp.pick('ASC', 'DESC', 'DESC NULLS LAST', 'ASC NULLS FIRST');
    count int := 1 + pg_temp.draw(30);
BEGIN
    shape := pg_temp.pick('radius', 'alternatives', 'order', 'order and radius', 'second key', 'distinct', 'like a row', 'join',
                          'outer join', 'exists', 'lateral');
    query := format(CASE shape
        WHEN 'radius' THEN 'SELECT t.id FROM %1$s t WHERE %2$s AND %4$s ORDER BY t.id + 0'
        WHEN 'alternatives' THEN 'SELECT t.id FROM %1$s t WHERE %2$s AND (%4$s OR %8$s) ORDER BY t.id + 0'
        WHEN 'order' THEN 'SELECT %3$s FROM %1$s t WHERE %2$s ORDER BY 1 %5$s LIMIT %6$s'
        WHEN 'order and radius' THEN 'SELECT %3$s FROM %1$s t WHERE %2$s AND %4$s ORDER BY 1 %5$s LIMIT %6$s'
        WHEN 'second key' THEN 'SELECT t.id FROM %1$s t WHERE %2$s ORDER BY %3$s %5$s, t.id DESC LIMIT %6$s'
        WHEN 'distinct' THEN 'SELECT DISTINCT %3$s, t.flag FROM %1$s t WHERE %2$s ORDER BY 1 %5$s, 2 LIMIT %6$s'
        WHEN 'like a row' THEN 'SELECT %3$s FROM whole c, whole t WHERE c.id = %7$s AND %2$s ORDER BY 1 %5$s LIMIT %6$s'
        WHEN 'join' THEN 'SELECT c.id, t.id FROM centres c JOIN %1$s t ON t.tenant = c.tenant AND %4$s WHERE %2$s ORDER BY c.id + 0, 2'
        WHEN 'outer join' THEN 'SELECT c.id, t.id FROM centres c LEFT JOIN %1$s t ON %2$s AND (%4$s OR %8$s) ORDER BY c.id + 0, 2'
        WHEN 'exists' THEN 'SELECT t.id FROM %1$s t WHERE %2$s AND EXISTS (SELECT FROM centres c WHERE %4$s) ORDER BY t.id + 0'
        WHEN 'lateral' THEN 'SELECT c.id, n.* FROM centres c, LATERAL (SELECT %3$s FROM %1$s t WHERE t.tenant = c.tenant AND %2$s
                             ORDER BY 1 %5$s LIMIT %6$s) n ORDER BY 1, 2'
        END, relation, filter, form, radius, direction, count, centre, pg_temp.any_radius(pg_temp.any_form(), centre));
    IF query !~ '(centres|whole) c' THEN
        query := replace(replace(replace(query, 'c.v', '$1'), 'c.e', '$2'), 'c.hash', '$3');
    END IF;
    query := format('SELECT ARRAY(SELECT r::text FROM (%s) r(a))', regexp_replace(query, '^SELECT c.id,', 'SELECT c.id AS centre,'));
END $$;

-- Returns whether an index searched by distance.
CREATE FUNCTION pg_temp.run(query text, arguments text) RETURNS bool LANGUAGE plpgsql AS $$
DECLARE
    found text[];
    expected text[];
    indexed bool;
BEGIN
    PERFORM set_config('role', pg_temp.pick('none', 'none', 'regress_generated'), true),
            set_config('plan_cache_mode', pg_temp.pick('force_custom_plan', 'force_generic_plan'), true),
            set_config('enable_seqscan', 'off', true), set_config('enable_indexscan', 'on', true),
            set_config('enable_sort', 'off', true), set_config('enable_bitmapscan', 'on', true),
            set_config('enable_hashjoin', 'off', true), set_config('enable_mergejoin', 'off', true),
            set_config('enable_material', 'off', true), set_config('metricidx.enable_dfile', 'off', true),
            set_config('jit', 'off', true);
    EXECUTE 'PREPARE generated(text, float8[], int8, int) AS ' || query;
    indexed := plan_of('EXECUTE generated' || arguments) ~ 'Order By|<@~';
    EXECUTE 'EXECUTE generated' || arguments INTO found;
    PERFORM set_config('enable_seqscan', 'on', true), set_config('enable_indexscan', 'off', true),
            set_config('enable_sort', 'on', true), set_config('enable_bitmapscan', 'off', true),
            set_config('enable_hashjoin', 'on', true);
    DEALLOCATE generated;
    EXECUTE 'PREPARE generated(text, float8[], int8, int) AS ' || query;
    ASSERT plan_of('EXECUTE generated' || arguments) !~ 'Order By|<@~|D-file';
    EXECUTE 'EXECUTE generated' || arguments INTO expected;
    DEALLOCATE generated;
    ASSERT found = expected, format('%s gave %s instead of %s for %s%s', current_user, found, expected, query, arguments);
    RESET ROLE;
    RETURN indexed;
END $$;

CREATE TEMP TABLE outcomes (shape text, indexed bool);
DO $$
DECLARE
    centre centres;
    generated record;
    indexed bool;
BEGIN
    FOR i IN 1 .. 1500 LOOP
        centre := (SELECT c FROM centres c ORDER BY id OFFSET pg_temp.draw(10) LIMIT 1);
        generated := pg_temp.any_query(centre.id);
        indexed := pg_temp.run(generated.query, format('(%L, %L, %L, %s)', centre.v, centre.e, centre.hash, pg_temp.draw(4)));
        INSERT INTO outcomes VALUES (generated.shape, indexed);
    END LOOP;
END $$;

-- A NULL centre leaves nothing to search for, a policy keeps most radii from an index, and a filter alone may be cheaper.
-- The counts differ between versions of the server, so they go to its log.
SELECT shape, avg(indexed::int) > 0.25 AS often_indexed FROM outcomes GROUP BY 1 ORDER BY 1;
SELECT count(*) AS queries, avg(indexed::int) > 0.6 AS mostly_indexed FROM outcomes;
DO $$ BEGIN RAISE LOG '% generated queries used an index', (SELECT count(*) FROM outcomes WHERE indexed); END $$;

DROP TABLE whole, parted, centres;
DROP OWNED BY regress_generated;
DROP ROLE regress_generated;
