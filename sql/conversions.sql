-- The helpers that make keys.
SELECT value, metricidx_uint64(value)::bit(64)
FROM unnest('{0,1,9223372036854775807,9223372036854775808,18446744073709551615}'::numeric[]) value;
SELECT failure_of('SELECT metricidx_uint64(-1)') AS below, failure_of('SELECT metricidx_uint64(18446744073709551616)') AS above;

-- Accents go whether or not they were composed. Other letters and Korean syllables stay.
SELECT metricidx_unaccent('Ångström Việt') = 'Angstrom Viet' AS composed, metricidx_unaccent(U&'e\0301') = 'e' AS decomposed,
       metricidx_unaccent('Søß 한국') = 'Søß 한국' AS others_stay, metricidx_unaccent(NULL) IS NULL AS null_stays;
