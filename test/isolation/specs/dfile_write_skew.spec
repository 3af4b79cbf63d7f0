# SERIALIZABLE holds although a warm D-file reads no row: each transaction adds a word near the one
# that the other has found missing.

setup
{
    CREATE TABLE words WITH (autovacuum_enabled = off) AS SELECT md5(i::text) AS v FROM generate_series(1, 500) i;
    ANALYZE words;
}

teardown { DROP TABLE words; }

session first
setup { SET metricidx.dcache = on; SET cpu_tuple_cost = 0; }
step warm_first { SELECT count(*) FROM words WHERE v <~> 'tea' <= 1; }
step search_first
{
    BEGIN ISOLATION LEVEL SERIALIZABLE;
    SELECT count(*) FROM words WHERE v <~> 'tea' <= 1;
    SELECT pages_replayed > 0 AS replayed FROM metricidx_dcache_stats();
}
step add_first { INSERT INTO words VALUES ('bean'); }
step commit_first { COMMIT; }

session second
setup { SET metricidx.dcache = on; SET cpu_tuple_cost = 0; }
step warm_second { SELECT count(*) FROM words WHERE v <~> 'beans' <= 1; }
step search_second
{
    BEGIN ISOLATION LEVEL SERIALIZABLE;
    SELECT count(*) FROM words WHERE v <~> 'beans' <= 1;
    SELECT pages_replayed > 0 AS replayed FROM metricidx_dcache_stats();
}
step add_second { INSERT INTO words VALUES ('teas'); }
step commit_second { COMMIT; }

permutation warm_first warm_second search_first search_second add_first add_second commit_first commit_second
