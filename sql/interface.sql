-- Everything that a program can name. A later release may add lines here, but never change one.
CREATE TEMP VIEW members AS
SELECT classid, objid FROM pg_depend
WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'metricidx');
\pset format unaligned
\pset tuples_only on

SELECT format('%s(%s) -> %s', proname, pg_get_function_arguments(oid), pg_get_function_result(oid)) COLLATE "C"
FROM pg_proc JOIN members ON (classid, objid) = (tableoid, oid)
WHERE proname !~ '^metricidx_(mixed_|support|within|ordered|.*_handler)' ORDER BY 1;

SELECT format('%s %s %s', oprleft::regtype, oprname,
              string_agg(oprright::regtype::text, ', ' ORDER BY oprright)) COLLATE "C"
FROM pg_operator JOIN members ON (classid, objid) = (tableoid, oid) GROUP BY oprleft, oprname ORDER BY 1;

SELECT format('%s for %s%s: %s', opcname, opcintype::regtype, CASE WHEN opcdefault THEN ' (default)' END,
              string_agg(amname, ', ' ORDER BY amname)) COLLATE "C"
FROM pg_opclass c JOIN members ON (classid, objid) = (c.tableoid, c.oid) JOIN pg_am m ON m.oid = opcmethod
GROUP BY opcname, opcintype, opcdefault ORDER BY 1;

LOAD '$libdir/metricidx';
SELECT name, vartype, unit, min_val, max_val, enumvals FROM pg_settings
WHERE name LIKE 'metricidx.%' ORDER BY name COLLATE "C";

-- Every object has a comment.
SELECT count(*) > 0, string_agg(pg_describe_object(classid, objid, 0), ', ') FILTER (WHERE description IS NULL)
FROM members LEFT JOIN pg_description ON (classoid, objoid) = (classid, objid);
