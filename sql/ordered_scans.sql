-- What the executor demands of an ordered index scan.
CREATE TABLE w AS SELECT i AS id, word(i % 1500) AS v FROM generate_series(1, 3000) i;
INSERT INTO w SELECT -i, NULL FROM generate_series(1, 5) i;
CALL index_all('w', '(v)');
ANALYZE w;

-- Distances are exact: collinear floats where rounding is coarse, duplicates, and a radius that
-- equals a distance.
CREATE TABLE line AS
SELECT i AS id, ARRAY[1e7 + i % 700, 1e7 + i % 700 * 2]::float4[] AS v FROM generate_series(1, 2000) i;
CALL index_all('line', '(v)');
CALL index_all('line', '(v float4_l1_ops)');
SELECT op, agrees(format('SELECT id, v %s ''{10000300,10000600}'' d FROM line ORDER BY d', op)) AS ordered,
       agrees(format('SELECT id, 0 d FROM line WHERE v %1$s ''{10000300,10000600}'' <= (''{0,0}''::real[] %1$s ''{7,14}'')', op)) AS closed,
       agrees(format('SELECT id, 0 d FROM line WHERE v %1$s ''{10000300,10000600}'' < (''{0,0}''::real[] %1$s ''{7,14}'')', op)) AS open
FROM unnest('{<->,<+>}'::text[]) op;
DROP TABLE line;

-- NULL keys come last, and are in no radius.
SELECT agrees('SELECT id, v <~> ''tea'' d FROM w ORDER BY d LIMIT 9999');
SELECT agrees('SELECT id, 0 d FROM w WHERE v <~> ''tea'' <= ''infinity''');
CREATE TABLE nothing AS SELECT i AS id, NULL::text AS v FROM generate_series(1, 2000) i;
CALL index_all('nothing', '(v)');
INSERT INTO nothing SELECT -id, v FROM nothing;
SELECT agrees('SELECT id, v <~> ''tea'' d FROM nothing ORDER BY d');
DELETE FROM nothing WHERE id % 2 = 0;
VACUUM nothing;
INSERT INTO nothing SELECT id * 2, v FROM nothing;
SELECT agrees('SELECT id, v <~> ''tea'' d FROM nothing ORDER BY d');
CALL check_all('nothing');
DROP TABLE nothing;

-- A centre that is NULL at run time orders all rows, and has none within a radius.
SELECT agrees('SELECT id, v <~> (SELECT NULL::text) d FROM w ORDER BY d');
SELECT agrees('SELECT id, 0 d FROM w WHERE v <~> (SELECT NULL::text) <= 3');
SELECT agrees('SELECT id, 0 d FROM w WHERE v <~> ''tea'' <= (SELECT NULL::int)');
SELECT agrees('SELECT id, v <~> (SELECT NULL::text) d FROM w WHERE v <~> ''tea'' <= 2 ORDER BY d');
SET plan_cache_mode = force_generic_plan;
PREPARE nearest(text) AS SELECT id, v <~> $1 d FROM w ORDER BY d;
SELECT agrees('EXECUTE nearest(NULL) -- ORDER BY', dfile => false), agrees('EXECUTE nearest(''tea'') -- ORDER BY', dfile => false);
RESET plan_cache_mode;

-- Several orderings and radii at once, with different centres.
SELECT agrees('SELECT id, (v <~> ''tea'', v <~> ''beans'') d FROM w ORDER BY v <~> ''tea'', v <~> ''beans''');
SELECT agrees('SELECT id, (v <~> ''tea'', v <~> ''beans'') d FROM w ORDER BY v <~> ''tea'', v <~> ''beans'' LIMIT 300',
              'Incremental Sort.*Order By');
SELECT agrees('SELECT id, v <~> ''beans'' d FROM w ORDER BY v <~> (SELECT NULL::text), d LIMIT 300');
-- The index gets one ordering: for a second the executor would queue rows, and 15.18 loses their ctid.
SET enable_incremental_sort = off;
SET enable_seqscan = off;
SELECT plan_of('SELECT id FROM w ORDER BY v <~> ''tea'', v <~> ''beans'' LIMIT 3 FOR UPDATE') !~ 'Order By: .* AND ' AS one;
RESET enable_incremental_sort;
SELECT count(*) FROM (SELECT id FROM w ORDER BY v <~> 'tea', v <~> 'beans' LIMIT 30 FOR UPDATE) locked;
RESET enable_seqscan;
SET enable_sort = off;
SELECT agrees('SELECT id, (v <~> ''tea'', v <~> ''beans'') d FROM w ORDER BY ' || keys || ' LIMIT 300') FROM (VALUES
    ('v <~> (SELECT NULL::text), v <~> ''tea'', v <~> ''beans'''),
    ('v <~> ''tea'', v <~> (SELECT NULL::text), v <~> ''beans''')) k(keys);
SELECT agrees('SELECT id, v <~> ''sad'' d FROM w WHERE v <~> ''tea'' <= 3 AND v <~> ''beans'' < 5 ORDER BY d LIMIT 50',
              'Index Cond: .* AND .*Order By');
RESET enable_sort;

-- A filter that rejects most rows still lets the LIMIT fill, even in little memory.
SET work_mem = 64;
SELECT agrees('SELECT id, v <~> ''tea'' d FROM w WHERE id % 100 = 7 ORDER BY d LIMIT 25');
RESET work_mem;

-- Bitmap scans.
SET enable_indexscan = off;
SELECT agrees('SELECT id, 0 d FROM w WHERE v <~> ''tea'' <= 3', 'Bitmap Index Scan');
RESET enable_indexscan;

-- Rescans see new keys.
SELECT agrees('SELECT i AS id, n.d FROM generate_series(1, 100) i,
               LATERAL (SELECT v <~> word(-i) d FROM w ORDER BY d LIMIT 3) n');

-- count(*) can use the index with no keys, but never without visiting the table.
CREATE TABLE part AS TABLE w;
CALL index_all('part', '(v) WHERE id > 1000');
DELETE FROM part WHERE id % 4 = 0;
VACUUM part;
SET enable_bitmapscan = off;
SELECT agrees('SELECT 1 id, count(*) d FROM part WHERE id > 1000', '->  Index Scan', dfile => false);
SELECT agrees('SELECT 1 id, count(*) d FROM part WHERE id > 1000 AND v <~> ''tea'' < 3', '->  Index Scan');
RESET enable_bitmapscan;
SET enable_seqscan = off;
SELECT plan_of('SELECT count(*) FROM w') !~ 'Only' AS visits_table, (SELECT count(*) FROM w);
DROP TABLE part;

-- Two cursors keep their own places, and a scroll cursor can go back.
SET metricidx.enable_dfile = off;
CREATE FUNCTION interleaved(OUT first float8[], OUT second float8[]) LANGUAGE plpgsql AS $$
DECLARE
    a CURSOR FOR SELECT v <~> 'tea' FROM w ORDER BY 1;
    b SCROLL CURSOR FOR SELECT v <~> 'beans' FROM w ORDER BY 1;
    d float8;
BEGIN
    OPEN a;
    OPEN b;
    FOR i IN 1..3005 LOOP
        FETCH a INTO d;
        first := first || d;
        MOVE FORWARD 2 FROM b;
        FETCH PRIOR FROM b INTO d;
        second := second || d;
    END LOOP;
END $$;
SELECT pg_stat_force_next_flush();
SELECT sum(idx_scan) AS before FROM pg_stat_user_indexes WHERE relname = 'w' \gset
SELECT first = ARRAY(SELECT (v <~> 'tea') + 0 FROM w ORDER BY 1) AS first,
       second = ARRAY(SELECT (v <~> 'beans') + 0 FROM w ORDER BY 1) AS second
FROM interleaved();

-- Scans are counted.
SELECT pg_stat_force_next_flush();
SELECT sum(idx_scan) - :before >= 2 AS counted FROM pg_stat_user_indexes WHERE relname = 'w';
SELECT metricidx_dcache_reset(), metricidx_stats_reset();
SELECT distances, pages FROM metricidx_stats();
SELECT v <~> 'tea' FROM w ORDER BY 1 LIMIT 1;
SELECT distances BETWEEN 1 AND 1500 AS distances, pages BETWEEN 1 AND 100 AS pages FROM metricidx_stats();

SELECT DISTINCT property, coalesce(pg_index_has_property(index, property),
                                   pg_index_column_has_property(index, 1, property)) AS has
FROM our_indexes, unnest('{backward_scan,bitmap_scan,clusterable,distance_orderable,returnable}'::text[]) property
WHERE relation = 'w'::regclass ORDER BY 1;
DROP TABLE w;
