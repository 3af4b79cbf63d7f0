-- A distance that float8 can hold is computed, even where its square cannot be held.
SELECT x, ARRAY[0::float8] <-> ARRAY[x] AS l2, metric_minkowski('{0}', ARRAY[x], 3) AS l3,
       metric_quadratic('{0}', ARRAY[x], '{{1}}') AS form, '{{0}}'::float8[] <^> ARRAY[[x]] AS points,
       polygon '((0,0))' <^> format('((0,%s))', x)::polygon AS vertices
FROM unnest('{0,5e-324,1e-170,1e-158,1,1e155,1e200,1.7e308}'::float8[]) x;
SELECT '{1,0}'::float8[] </> '{1,1e-170}' AS narrow;

-- Huge and tiny numbers in one value.
SELECT '{{1e200},{0}}'::float8[] <^> '{{1e200},{1e-170}}' AS tiny_gap,
       '{{1e308},{-1e308}}'::float8[] <^> '{{1e308},{-1e308},{0}}' AS huge_gap,
       metric_quadratic('{1e-170,1e200}'::float8[], '{0,0}', '{{1,0},{0,0}}') AS ignored,
       metric_quadratic('{1e-170,1e308}'::float8[], '{0,-1e308}', '{{1,0},{0,0}}') AS ignored_overflow,
       metric_quadratic('{1e308}'::float8[], '{-1e308}', '{{0.25}}') AS halved;

-- Huge and tiny matrices.
SELECT m, to_char(metric_quadratic('{1,1}'::float8[], '{0,0}', ARRAY[[m, m], [m, m]]) / sqrt(m), '9.999999') AS two
FROM unnest('{5e-324,1e-300,1,1e300,1.7e308}'::float8[]) m;

-- What float8 cannot hold is an error.
SELECT '{{1e308}}'::float8[] <^> '{{-1e308}}';
SELECT metric_quadratic('{1e200}'::float8[], '{0}', '{{1e300}}');

-- Indexes agree with a scan, on tables of tiny values, of huge ones, and of both.
CREATE FUNCTION form(a float8[], b float8[]) RETURNS float8 LANGUAGE sql IMMUTABLE
    RETURN metric_quadratic(a, b, '{{2,1},{1,2}}');
SELECT metricidx_register('form', 'form(float8[], float8[])', '<%%>');
CREATE PROCEDURE agrees_at(scales float8[]) LANGUAGE plpgsql AS $$
DECLARE
    c record;
    distance text;
    radius float8;
BEGIN
    CREATE TABLE t AS
    SELECT id, ARRAY[x, y] AS v, ARRAY[1, x, y] AS direction, ARRAY[[x, y], [y, y]] AS points,
           format('((%s,%s),(%2$s,%2$s))', x, y)::polygon AS vertices
    FROM generate_series(1, 400) id,
         LATERAL (SELECT scales[1 + id % cardinality(scales)]) s(scale),
         LATERAL (SELECT unit(id, 1) * scale, unit(id, 2) * scale) p(x, y);
    FOR c IN SELECT * FROM (VALUES
        ('v', '<->', 'float8_l2_ops'), ('v', '<+>', 'float8_l1_ops'), ('v', '<%%>', 'form_ops'),
        ('direction', '</>', 'float8_angle_ops'), ('points', '<^>', 'float8_hausdorff_ops'),
        ('vertices', '<^>', 'polygon_hausdorff_ops')) c(key, op, class)
    LOOP
        CALL index_all('t', format('(%s %s)', c.key, c.class));
        FOR centre IN 1..cardinality(scales) LOOP
            EXECUTE format('SELECT format(''%%s %%s %%L'', $1, $2, %s) FROM t WHERE id = $3', c.key)
                INTO distance USING c.key, c.op, centre;
            EXECUTE format('SELECT %s FROM t ORDER BY (%1$s) + 0 OFFSET 20 LIMIT 1', distance) INTO radius;
            ASSERT radius > 0, c.class || ' underflows';
            PERFORM agrees(format('SELECT id, %s d FROM t ORDER BY d LIMIT 20', distance)),
                    agrees(format('SELECT id, %s d FROM t ORDER BY d DESC LIMIT 20', distance)),
                    agrees(format('SELECT id, 0 d FROM t WHERE %s <= %L', distance, radius));
        END LOOP;
    END LOOP;
    CALL check_all('t');
    DROP TABLE t;
END $$;
CALL agrees_at('{1e-315}');
CALL agrees_at('{1e-170}');
CALL agrees_at('{1e200}');
CALL agrees_at('{5e307}');
CALL agrees_at('{1e-300,1e-155,1,1e154,1e300}');
SELECT metricidx_unregister('form');
