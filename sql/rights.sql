-- An index shows a user nothing, and allows nothing, that a plain scan would not.
CREATE ROLE regress_metricidx_owner;
CREATE ROLE regress_metricidx_reader;
CREATE SCHEMA mine AUTHORIZATION regress_metricidx_reader;
CREATE FUNCTION folded(a text, b text) RETURNS float8 LANGUAGE sql IMMUTABLE STRICT
    AS 'SELECT metric_levenshtein(lower(a), lower(b))';
CREATE FUNCTION folded_slowly(a text, b text) RETURNS float8 LANGUAGE plpgsql IMMUTABLE STRICT
    AS 'BEGIN RETURN metric_levenshtein(lower(a), lower(b)); END';
CREATE FUNCTION fold(a text) RETURNS text LANGUAGE sql IMMUTABLE STRICT AS 'SELECT lower(a)';
SELECT metricidx_register('folded', 'folded(text, text)', '<@@>');
SELECT metricidx_register('folded_slowly', 'folded_slowly(text, text)', '<@#>');
CREATE TABLE notes (owner name, v text);
INSERT INTO notes VALUES ('regress_metricidx_reader', 'mine'), ('other', 'hidden one'), ('other', 'hidden two');
CREATE INDEX notes_folded ON notes USING spbtree (v folded_ops);
CREATE INDEX notes_slowly ON notes USING mtree (v folded_slowly_ops);
CREATE INDEX notes_fold ON notes USING dsacltree (fold(v)) WHERE fold(v) <> '';
ALTER TABLE notes OWNER TO regress_metricidx_owner, ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON notes USING (owner = current_user);
GRANT SELECT ON notes TO regress_metricidx_reader;

-- The reader's own lower() comes first in their search_path. It must see no hidden row.
\c
\set SHOW_CONTEXT never
SET ROLE regress_metricidx_reader;
CREATE FUNCTION mine.lower(a text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    IF a LIKE 'hidden%' THEN RAISE WARNING 'saw %', a; END IF;
    RETURN pg_catalog.lower(a);
END $$;
SET search_path = mine, pg_catalog, public;
SET enable_seqscan = off;
SET metricidx.enable_dfile = off;
SELECT query, plan_of(query) ~ 'Order By' AS indexed, answer_of(query) FROM (VALUES
    ($$SELECT v id, v <@@> 'x' d FROM notes ORDER BY d LIMIT 5$$),
    ($$SELECT v id, v <@#> 'x' d FROM notes ORDER BY d LIMIT 5$$),
    ($$SELECT v id, v <@@> 'x' d FROM notes ORDER BY d, v <@@> 'y' LIMIT 5$$)) q(query);
SELECT count(metricidx_check(index, true)) FROM unnest('{notes_folded,notes_slowly,notes_fold}'::regclass[]) index;
SHOW search_path;
RESET ROLE;
RESET search_path;

-- The check runs the owner's code as the owner, whoever calls it.
CREATE FUNCTION tell(a text) RETURNS text LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    IF a = 'mine' THEN RAISE WARNING 'run as %', current_user; END IF;
    RETURN a;
END $$;
CREATE INDEX notes_tell ON notes USING spbtree (tell(v));
SELECT metricidx_check('notes_tell', true);
SET ROLE regress_metricidx_reader;
SELECT metricidx_check('notes_tell', true), current_user;
RESET ROLE;
DROP TABLE notes;

-- Each query has one outcome, whether by an index, by the D-file or by a plain scan.
CREATE TABLE t AS SELECT i AS id, word(i) AS v FROM generate_series(1, 500) i;
CALL index_all('t', '(v)');
GRANT SELECT ON t TO PUBLIC;
CREATE FUNCTION outcomes(OUT query text, OUT indexed bool, OUT outcome text[]) RETURNS SETOF record
LANGUAGE plpgsql AS $$
DECLARE
    way text;
    result text;
BEGIN
    FOREACH query IN ARRAY ARRAY['SELECT FROM t WHERE v <~> ''tea'' <= 2',
                                 'SELECT FROM t WHERE levenshtein(v, ''tea'') <= 2',
                                 'SELECT FROM t ORDER BY levenshtein(v, ''tea'') LIMIT 3',
                                 'SELECT FROM t ORDER BY v <~> ''tea'' DESC LIMIT 3'] LOOP
        outcome := '{}';
        FOREACH way IN ARRAY '{scan,dfile,bitmap,index}'::text[] LOOP
            PERFORM set_config('enable_seqscan', (way IN ('scan', 'dfile'))::text, true),
                    set_config('metricidx.enable_dfile', (way = 'dfile')::text, true),
                    set_config('enable_bitmapscan', (way = 'bitmap')::text, true),
                    set_config('enable_indexscan', (way = 'index')::text, true),
                    metricidx_dcache_reset(), metricidx_stats_reset();
            result := failure_of(query);
            outcome := array_remove(outcome, result) || result;
        END LOOP;
        indexed := (metricidx_stats()).distances > 0;
        RETURN NEXT;
    END LOOP;
END $$;
\set outcomes 'SET ROLE regress_metricidx_reader; SELECT * FROM outcomes(); RESET ROLE;'
:outcomes
BEGIN;
REVOKE EXECUTE ON FUNCTION levenshtein(text, text) FROM PUBLIC;
:outcomes
GRANT EXECUTE ON FUNCTION levenshtein(text, text) TO regress_metricidx_reader;
:outcomes
REVOKE EXECUTE ON FUNCTION metric_levenshtein FROM PUBLIC;
:outcomes
ROLLBACK;
BEGIN;
REVOKE EXECUTE ON FUNCTION metricidx_within, metricidx_ordered FROM PUBLIC;
:outcomes
ROLLBACK;

-- A plan that was prepared before a right was revoked notices.
SET ROLE regress_metricidx_reader;
PREPARE near AS SELECT count(*) FROM t WHERE levenshtein(v, 'tea') <= 2;
EXECUTE near;
BEGIN;
RESET ROLE;
REVOKE EXECUTE ON FUNCTION levenshtein(text, text) FROM PUBLIC;
SET ROLE regress_metricidx_reader;
EXECUTE near;
ROLLBACK;
RESET ROLE;

SET client_min_messages = warning;
DROP TABLE t;
DROP FUNCTION fold, folded, folded_slowly CASCADE;
DROP SCHEMA mine CASCADE;
DROP ROLE regress_metricidx_owner, regress_metricidx_reader;
