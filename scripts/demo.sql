-- The demo. Words arrive on standard input.
SET max_parallel_workers_per_gather = 0;  -- one core for the scan, as for the index
\set ECHO queries
CREATE EXTENSION metricidx;
CREATE EXTENSION fuzzystrmatch;
CREATE TABLE words (word text);
\copy words FROM pstdin
VACUUM ANALYZE words;
SELECT count(*) AS words FROM words;

\echo '== Without an index: fuzzystrmatch reads every row =='
\timing on
CREATE TEMP TABLE scanned AS
SELECT word, levenshtein(word, 'recieve') AS distance FROM words ORDER BY 2 LIMIT 10;

\echo
\echo '== With an SPB-tree =='
CREATE INDEX ON words USING spbtree (word);
\echo
SELECT word, word <~> 'recieve' AS distance FROM words ORDER BY word <~> 'recieve' LIMIT 10;
SELECT word FROM words ORDER BY word <~> 'definately' LIMIT 3;
SELECT word FROM words WHERE word <~> 'acommodate' <= 2;

\echo '== The same index, where swapping two letters is one edit =='
SELECT word, metric_jaro_winkler(word, 'recieve') AS similarity FROM words
WHERE metric_osa(word, 'recieve') <= 1 ORDER BY similarity DESC;
\timing off

\echo '== The plan, and the work that it does =='
DO 'BEGIN PERFORM metricidx_dcache_reset(), metricidx_stats_reset(); END';
EXPLAIN (ANALYZE, COSTS OFF) SELECT word FROM words ORDER BY word <~> 'recieve' LIMIT 10;
SELECT distances, pages, simd FROM metricidx_stats();

\echo '== Both ways give the same ten distances =='
SELECT ARRAY(SELECT word <~> 'recieve' FROM words ORDER BY 1 LIMIT 10) =
       ARRAY(SELECT distance::float8 FROM scanned ORDER BY 1) AS same_answer;
