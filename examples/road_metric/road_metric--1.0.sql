\echo Use "CREATE EXTENSION road_metric CASCADE" to load this file. \quit

CREATE TYPE place AS (x float8, y float8, height float8);
CREATE FUNCTION road_distance(a place, b place) RETURNS float8
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN abs(a.x - b.x) + abs(a.y - b.y) + 5 * abs(a.height - b.height);

-- What this makes belongs to the extension too.
SELECT metricidx_register('road', 'road_distance(place, place)', '<@@>');
