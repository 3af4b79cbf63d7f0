-- Describes the extension's objects, in lines that hold no OID and so compare between databases.
WITH extension AS (
    SELECT * FROM pg_extension WHERE extname = 'metricidx'
), members AS (
    SELECT classid, objid FROM pg_depend, extension e
    WHERE (refclassid, refobjid, deptype) = ('pg_extension'::regclass, e.oid, 'e')
), definitions (classid, objid, definition) AS (
    SELECT tableoid, oid, format('%s, owner %s, rights %s', pg_get_functiondef(oid), proowner::regrole,
        -- Granting a right that is held by default changes nothing.
        ARRAY(SELECT unnest(coalesce(proacl, acldefault('f', proowner)))::text ORDER BY 1))
    FROM pg_proc WHERE prokind <> 'a' AND (tableoid, oid) IN (TABLE members)
    UNION ALL
    SELECT tableoid, oid, (oprcode::regprocedure, oprresult::regtype, oprcom::regoperator, oprnegate::regoperator,
                           oprrest, oprjoin, oprcanmerge, oprcanhash, oprowner::regrole)::text
    FROM pg_operator
    UNION ALL
    SELECT tableoid, oid, (amhandler, amtype)::text FROM pg_am
    UNION ALL
    SELECT tableoid, oid, (pg_describe_object('pg_opfamily'::regclass, opcfamily, 0), opcintype::regtype,
                           opcdefault, opckeytype::regtype, opcowner::regrole)::text
    FROM pg_opclass
    UNION ALL
    SELECT tableoid, oid, opfowner::regrole::text FROM pg_opfamily
    UNION ALL
    SELECT tableoid, oid, (castfunc::regprocedure, castcontext, castmethod)::text FROM pg_cast
    UNION ALL
    SELECT tableoid, oid, (evtevent, evtfoid::regprocedure, evtenabled, evttags)::text FROM pg_event_trigger
    UNION ALL
    SELECT tableoid, oid, (typtype, typlen, typbyval, typalign, typstorage, typcategory, typispreferred, typinput,
                           typoutput, typreceive, typsend, format_type(typbasetype, typtypmod), typnotnull,
                           typdefault, typacl,
                           ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder),
                           ARRAY(SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE contypid = t.oid ORDER BY 1),
                           ARRAY(SELECT (attname, format_type(atttypid, atttypmod), attnotnull, attacl)
                                 FROM pg_attribute WHERE attrelid = typrelid AND attnum > 0 AND NOT attisdropped
                                 ORDER BY attnum))::text
    FROM pg_type t
    UNION ALL
    SELECT tableoid, oid, (relkind, relpersistence, reloptions, relacl, pg_get_viewdef(oid),
                           ARRAY(SELECT pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid = c.oid ORDER BY 1),
                           ARRAY(SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = c.oid ORDER BY 1))::text
    FROM pg_class c WHERE (tableoid, oid) IN (TABLE members)
), lines (line) AS (
    SELECT format('extension %s, relocatable %s, configuration %s %s, comment %L', extversion, extrelocatable,
                  extconfig::regclass[], extcondition, obj_description(oid, 'pg_extension'))
    FROM extension
    UNION ALL
    SELECT format('%s: %s, comment %L', pg_describe_object(classid, objid, 0), coalesce(definition, 'UNDESCRIBED'),
                  obj_description(objid, classid::regclass::name))
    FROM members LEFT JOIN definitions USING (classid, objid)
    UNION ALL
    SELECT format('%s depends on %s (%s)', pg_describe_object(classid, objid, objsubid),
                  pg_describe_object(refclassid, refobjid, refobjsubid), deptype)
    FROM members JOIN pg_depend USING (classid, objid)
    UNION ALL
    -- An update can add to a family only loosely, so these are compared without their dependencies.
    SELECT format('%s, purpose %s, order %s', pg_describe_object(tableoid, oid, 0), amoppurpose,
                  pg_describe_object('pg_opfamily'::regclass, nullif(amopsortfamily, 0), 0))
    FROM pg_amop WHERE ('pg_opfamily'::regclass, amopfamily) IN (TABLE members)
    UNION ALL
    SELECT pg_describe_object(tableoid, oid, 0)
    FROM pg_amproc WHERE ('pg_opfamily'::regclass, amprocfamily) IN (TABLE members)
)
SELECT replace(line, E'\n', ' ') FROM lines;
