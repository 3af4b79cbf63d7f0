-- Keys for values as people store them.

-- Taking away 2^63 and flipping the top bit gives the same bits, and fails outside 0 to 2^64 - 1.
CREATE FUNCTION metricidx_uint64(value numeric) RETURNS bigint
    LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
    RETURN (value - 9223372036854775808)::bigint # (-9223372036854775808)::bigint;
COMMENT ON FUNCTION metricidx_uint64 IS 'the bigint that has the bits of an unsigned 64-bit number';

-- The range is that of the combining diacritical marks.
CREATE FUNCTION metricidx_unaccent(value text) RETURNS text
    LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE
    RETURN normalize(regexp_replace(normalize(value, NFD) COLLATE "C", E'[\\u0300-\\u036f]', '', 'g'), NFC)
           COLLATE "default";
COMMENT ON FUNCTION metricidx_unaccent IS 'a string without its accents, in a UTF-8 database';
