-- The helpers that make keys.
SELECT value, metric_uint64(value)::bit(64)
FROM unnest('{0,1,9223372036854775807,9223372036854775808,18446744073709551615}'::numeric[]) value;
SELECT failure_of('SELECT metric_uint64(-1)') AS below, failure_of('SELECT metric_uint64(18446744073709551616)') AS above;

-- Accents go whether or not they were composed. Other letters and Korean syllables stay.
SELECT metric_unaccent('Ångström Việt') = 'Angstrom Viet' AS composed, metric_unaccent(U&'e\0301') = 'e' AS decomposed,
       metric_unaccent('Søß 한국') = 'Søß 한국' AS others_stay, metric_unaccent(NULL) IS NULL AS null_stays;
