-- Helpers of the cache's tests. A table has the same word in a column with no index, `plain`, and in
-- one for each method.
CREATE FUNCTION term(seed int) RETURNS text LANGUAGE sql IMMUTABLE RETURN CASE WHEN seed % 53 <> 52 THEN
    translate(left(md5(seed::text), 5 + seed % 5), '0123456789', 'aeiouaeiou') END;

CREATE FUNCTION edits(a text, b text) RETURNS int LANGUAGE sql IMMUTABLE STRICT RETURN a <~> b;
SELECT metricidx_register('edits', 'edits(text, text)', '<@@>');
CREATE ROLE reader;

CREATE PROCEDURE fill(first int, last int) LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO t SELECT i, 0, term(i), term(i), term(i), term(i) FROM generate_series(first, last) i;
END $$;

-- Pages have room left, so that updates can be HOT.
CREATE PROCEDURE make(kind text, first int, last int) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE %s TABLE t (id int, note int, plain text, spbtree text, mtree text, dsacltree text)
                    WITH (fillfactor = 60, autovacuum_enabled = off)', kind);
    CALL fill(first, last);
    CREATE INDEX t_id ON t (id);
    CREATE INDEX ON t USING spbtree (spbtree);
    CREATE INDEX ON t USING mtree (mtree);
    CREATE INDEX ON t USING dsacltree (dsacltree);
    GRANT SELECT ON t TO reader;
END $$;

-- The centres that are searched again and again. A change that is to matter must come near them.
CREATE FUNCTION centre(number int) RETURNS text LANGUAGE sql IMMUTABLE RETURN term(100000 + number % 2);

CREATE PROCEDURE add_centres(id int) LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO t SELECT id, 0, c, c, c, c FROM (VALUES (centre(0)), (centre(1))) v(c);
END $$;

-- Raises an error unless a query has a plan of this kind, and the answer of a plain scan, which uses
-- no cache. The query has %1$s for the distance.
CREATE FUNCTION require_same(query text, distance text, node text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    served text := format(query, distance);
    scanned text := format(query, '(' || distance || ') + 0');
    plan json;
    ours text;
    theirs text;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || served INTO plan;
    ASSERT plan::text ~ node, served || ' has the plan ' || plan::jsonb;
    EXECUTE served INTO ours;
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || scanned INTO plan;
    ASSERT plan::text !~ 'D-file|Order By|<@~', scanned || ' has the plan ' || plan::jsonb;
    EXECUTE scanned INTO theirs;
    ASSERT ours = theirs, served || ' gives ' || ours || ' instead of ' || theirs;
END $$;

-- Searches in every way: for both old centres, which can be replayed, and for a new one, which cannot.
-- Under a policy a radius is left to a plain scan.
CREATE FUNCTION search_all(rows int DEFAULT 8, filter text DEFAULT 'true', new_centre int DEFAULT NULL)
RETURNS bool LANGUAGE plpgsql SET enable_sort = off SET enable_bitmapscan = off SET cpu_tuple_cost = 0
SET jit = off AS $$
DECLARE
    centre text;
    key text;
    node text;
    distance text;
BEGIN
    FOREACH centre IN ARRAY ARRAY[centre(0), centre(1), 'a' || coalesce(term(new_centre), '')] LOOP
        FOREACH key IN ARRAY ARRAY['plain <~>', 'plain <@@>', 'spbtree <~>', 'mtree <~>', 'dsacltree <~>'] LOOP
            node := CASE WHEN key ~ 'plain' THEN 'D-file' ELSE 't_' || split_part(key, ' ', 1) END;
            distance := format('%s %L', key, centre);
            PERFORM set_config('enable_seqscan', (node = 'D-file')::text, true),
                    set_config('metricidx.enable_dfile', (node = 'D-file')::text, true);
            PERFORM require_same(format('SELECT ARRAY(SELECT %%1$s FROM t WHERE %s ORDER BY 1 %s LIMIT %s)',
                                        filter, direction, rows), distance, node)
            FROM unnest(ARRAY['ASC', 'DESC NULLS LAST']) direction;
            IF NOT row_security_active('t') THEN
                PERFORM require_same(format('SELECT ARRAY(SELECT unnest(ARRAY(SELECT ctid FROM t
                                             WHERE %s AND %%1$s <= 3)) ORDER BY 1)', filter), distance, node);
            END IF;
        END LOOP;
        PERFORM set_config('enable_seqscan', 'on', true), set_config('metricidx.enable_dfile', 'on', true);
        PERFORM require_same(format('SELECT ARRAY(SELECT %%1$s FROM t WHERE %s ORDER BY 1 DESC LIMIT 60)', filter),
                             format('plain <~> %L', centre), 'D-file');
    END LOOP;
    RESET enable_seqscan;
    RESET metricidx.enable_dfile;
    RETURN true;
END $$;
