-- Great-circle distances, in metres, between points of longitude and latitude.
CREATE TABLE cities (name text, location point);
INSERT INTO cities VALUES
    ('London', '(-0.1278, 51.5074)'), ('Paris', '(2.3522, 48.8566)'), ('Suva', '(178.4419, -18.1416)'),
    ('Apia', '(-171.7513, -13.8333)'), ('Auckland', '(174.7633, -36.8485)');
CREATE INDEX ON cities USING spbtree (location);
SET enable_seqscan = off;
SET metricidx.enable_dfile = off;
EXPLAIN (COSTS OFF) SELECT name FROM cities ORDER BY location <~> point(180, -17);
SELECT name, round((location <~> point(180, -17)) / 1000) AS km FROM cities ORDER BY location <~> point(180, -17);
SELECT name FROM cities WHERE metric_haversine(location, '(2.3522, 48.8566)') < 350000 ORDER BY name;
RESET enable_seqscan;
RESET metricidx.enable_dfile;
DROP TABLE cities;

-- Arcs whose lengths are known, in degrees and to twelve digits.
SELECT what, to_char((a <~> b) / radians(6371008.8), '9.99999999999EEEE') AS degrees FROM (VALUES
    ('along the equator',    point(10, 0),               point(11, 0)),
    ('across the date line', point(179.5, 0),            point(-179.5, 0)),
    ('barely across it',     point(180 - 2 ^ -45, 0),    point(-180, 0)),
    ('on it',                point(180, 20),             point(-180, 20)),
    ('from 0 to 360',        point(350, 0),              point(-11, 0)),
    ('many times round',     point(360 * 2 ^ 40 + 1, 0), point(0, 0)),
    ('across a pole',        point(30, 89),              point(-150, 89)),
    ('barely across it',     point(0, 2 ^ -40 - 90),     point(180, 2 ^ -40 - 90)),
    ('on it',                point(0, 90),               point(123, 90)),
    ('a hair',               point(8, 50),               point(8, 50 + 2 ^ -40)),
    ('far less',             point(0, 0),                point(3e-200, 4e-200)),
    ('antipodes',            point(20, 35),              point(-160, -35)),
    ('nearly antipodes',     point(20, 35),              point(-160, -35.0000001))
) t(what, a, b);

-- Places, and the same places as vectors of length one. A sixth of them crowd round each pole, the
-- date line and a town.
CREATE TABLE places AS
SELECT id, point(x, y) AS location, ARRAY[cosd(y) * cosd(x), cosd(y) * sind(x), sind(y)] AS direction, region
FROM generate_series(1, 12000) id, unit(id, 1) u, unit(id, 2) v, LATERAL (
    SELECT * FROM (VALUES
        (0, 'north pole', 360 * u - 180, 90 - 3 * sqrt(v)), (1, 'south pole', 360 * u - 180, 3 * sqrt(v) - 90),
        (2, 'date line', 177 + 6 * u - 360 * (u > 0.5)::int, 6 * v), (3, 'town', 2 + u / 10, 48 + v / 10),
        (4, 'anywhere', 360 * u - 180, asind(2 * v - 1))) r(n, region, x, y)
    WHERE n = least(id % 6, 4)) r;

-- The textbook formula gives the same.
SELECT count(*) AS pairs, max(abs((p <~> q) / textbook - 1)) < 1e-9 AS agree
FROM (SELECT a.location, b.location FROM places a JOIN places b ON b.id IN (a.id + 1, a.id + 6)
      WHERE a.id <= 300 AND b.id <= 306) t(p, q),
     LATERAL (SELECT 2 * 6371008.8 * asin(sqrt(sind((p[1] - q[1]) / 2) ^ 2
                                               + cosd(p[1]) * cosd(q[1]) * sind((p[0] - q[0]) / 2) ^ 2))) f(textbook);

CALL index_all('places', '(location)');
CALL index_all('places', '(direction)');
SELECT centre, agrees(format('SELECT id, location <~> %L d FROM places ORDER BY d LIMIT 10', centre)) AS nearest,
       agrees(format('SELECT id, location <~> %L d FROM places ORDER BY d DESC LIMIT 10', centre)) AS farthest,
       agrees(format('SELECT id, 0 d FROM places WHERE location <~> %L <= 50000', centre)) AS within
FROM unnest('{"(0,90)","(77,-89.9)","(180,3)","(-180,3)","(540.1,3)","(-178,-48)"}'::point[]) centre;

-- The distances that one method's index computes to find the ten neighbours of some places.
CREATE FUNCTION distances_in(m name, area text, distance text, OUT total bigint) LANGUAGE plpgsql
SET enable_seqscan = off SET metricidx.enable_dfile = off SET metricidx.dcache = off AS $$
DECLARE
    centre record;
    query text;
BEGIN
    CALL leave_only(m);
    PERFORM metricidx_stats_reset();
    FOR centre IN SELECT location, direction FROM places WHERE region = area ORDER BY id LIMIT 50 LOOP
        query := format('SELECT FROM places ORDER BY ' || distance || ' LIMIT 10', centre.location, centre.direction);
        ASSERT plan_of(query) ~ 'Order By', plan_of(query);
        EXECUTE query;
    END LOOP;
    total := (metricidx_stats()).distances;
    RAISE SQLSTATE 'ZZ000';
EXCEPTION WHEN SQLSTATE 'ZZ000' THEN
END $$;

-- Every method prunes as well as it does under L2 in three dimensions. Counts vary with the rows
-- that a leaf holds, and a point is between the two kinds of vector in size.
CALL index_all('places', '((direction::real[]))');
SELECT method, region, haversine <= 1.3 * greatest(doubles, floats) AS as_l2
FROM methods, (SELECT DISTINCT region FROM places) r,
     distances_in(method, region, 'location <~> %1$L') haversine,
     distances_in(method, region, 'direction <-> %2$L') doubles,
     distances_in(method, region, 'direction::real[] <-> %2$L') floats
ORDER BY 1, 2;
SELECT metric, mapping FROM metricidx_info('places_location_idx');
DROP TABLE places;
DROP FUNCTION distances_in;
