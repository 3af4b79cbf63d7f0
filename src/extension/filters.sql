
-- Filter columns. The default classes of bigint and text are those of their distances, which gain
-- the comparisons. The other methods get classes too, so that they can refuse a filter with a hint.

DO $$
DECLARE
    -- In the order of their strategies, from 4.
    comparisons CONSTANT text[] := '{<,<=,=,>=,>}';
    own_schema CONSTANT text := pg_catalog.current_schema();
    own_path CONSTANT text := pg_catalog.current_setting('search_path');
    filter record;
    members text;
BEGIN
    -- Anyone may have put a function or an operator into the extension's schema.
    PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
    FOR filter IN
        SELECT method, type, ordered, others, family IS NULL AS is_new,
               format('%I.%I', own_schema, coalesce(family, type || '_filter_ops')) AS name,
               -- A default class that a user has made stays the default.
               NOT EXISTS (SELECT FROM pg_opclass JOIN pg_am a ON a.oid = opcmethod
                           WHERE amname = method AND opcintype = type::regtype AND opcdefault) AS is_default
        FROM unnest('{spbtree,mtree,dsacltree}'::text[]) method, (VALUES
            ('bool', false, '{}'::text[], NULL),
            ('int2', true, '{int4,int8}', NULL),
            ('int4', true, '{int2,int8}', NULL),
            ('int8', true, '{int2,int4}', 'int8_hamming_ops'),
            ('date', true, '{}', NULL),
            ('timestamp', true, '{}', NULL),
            ('timestamptz', true, '{}', NULL),
            ('anyenum', false, '{}', NULL),
            ('text', false, '{}', 'text_levenshtein_ops'),
            ('uuid', false, '{}', NULL)) types(type, ordered, others, family)
    LOOP
        SELECT string_agg(format('OPERATOR %s pg_catalog.%s (%s, %s)', 3 + place, comparison, filter.type, other), ', ')
        INTO members
        FROM unnest(comparisons) WITH ORDINALITY c(comparison, place), unnest(filter.type || filter.others) other
        WHERE comparison = '=' OR filter.ordered;
        IF filter.is_new THEN
            EXECUTE format('CREATE OPERATOR CLASS %s %s FOR TYPE %s USING %s AS %s', filter.name,
                           CASE WHEN filter.is_default THEN 'DEFAULT' END, filter.type, filter.method, members);
            EXECUTE format('COMMENT ON OPERATOR CLASS %s USING %s IS %L', filter.name, filter.method, 'a filter column');
            EXECUTE format('COMMENT ON OPERATOR FAMILY %s USING %s IS %L', filter.name, filter.method, 'a filter column');
        ELSIF filter.method = 'spbtree' THEN
            EXECUTE format('ALTER OPERATOR FAMILY %s USING spbtree ADD %s', filter.name, members);
        END IF;
    END LOOP;
    PERFORM set_config('search_path', own_path, true);
END $$;
