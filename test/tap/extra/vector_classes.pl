# metricidx_vector: every class and form uses the index, and gives the answer of pgvector's own scan.
use strict;
use warnings;
use Metricidx;
use Test::More;

my %operators = (l2 => '<->', cosine => '<=>', ip => '<#>', l1 => '<+>');
my %functions = (l2 => 'l2_distance', cosine => 'cosine_distance', ip => 'inner_product', l1 => 'l1_distance');

my $node = start_node('vector_classes', "jit = off\nautovacuum = off");
sub sql { return $node->safe_psql('postgres', "SET client_min_messages = error;\n$_[0]"); }

sql(<<'SQL');
CREATE EXTENSION metricidx_vector CASCADE;
-- Sixty dimensions around one of twenty topics, in lengths from 0.5 to 1.5 times `scale`.
CREATE FUNCTION embedding(seed int, scale float8 DEFAULT 1, dimensions int DEFAULT 60) RETURNS real[] LANGUAGE sql IMMUTABLE
    RETURN ARRAY(SELECT (hashint4(seed % 20 * 100000 + i) / 4e9 + hashint8(seed * 100000::int8 + i) / 3e9) *
                        scale * (1 + hashint4(seed) / 4.3e9) FROM generate_series(1, dimensions) i);

-- The distances of a query's rows, which must be those of a scan, and come by the plan `node`.
CREATE FUNCTION same_as_scan(query text, node text) RETURNS bool LANGUAGE plpgsql AS $$
DECLARE
    -- Rows that are not ordered are compared by their ids.
    collect text := format('SELECT array_agg(%s) FROM (%s) s', CASE WHEN query ~ 'ORDER BY d' THEN 'd' ELSE 'id ORDER BY id' END, query);
    plan json;
    found float8[];
    expected float8[];
BEGIN
    PERFORM set_config('enable_seqscan', (node = 'D-file')::text, true), set_config('enable_sort', 'off', true),
            set_config('metricidx.enable_dfile', (node = 'D-file')::text, true), set_config('cpu_tuple_cost', '0', true),
            set_config('enable_indexscan', 'on', true), set_config('enable_bitmapscan', 'on', true);
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || collect INTO plan;
    ASSERT plan::text ~ node, query || ' has the plan ' || plan;
    EXECUTE collect INTO found;
    PERFORM set_config('enable_seqscan', 'on', true), set_config('metricidx.enable_dfile', 'off', true),
            set_config('enable_indexscan', 'off', true), set_config('enable_bitmapscan', 'off', true);
    EXECUTE collect INTO expected;
    ASSERT found IS NOT DISTINCT FROM expected, format('%s gives %s instead of %s', query, found, expected);
    RETURN true;
END $$;
SQL
is(sql("SELECT count(*), bool_and(amvalidate(c.oid)) FROM pg_opclass c JOIN pg_am m ON m.oid = opcmethod
        WHERE opcname ~ '^(vector|halfvec)_' AND amname ~ 'tree\$' AND amname <> 'btree'"), '24|t', 'the classes are valid');

# Near-duplicates differ in the last bits of one element. A halfvec has a narrow range of lengths.
sub rows_of {
    my ($type, $first, $last, $wild) = @_;
    my $scales = $type eq 'vector' ? '1e-30, 1e-21, 1e-12, 1e12, 1e19, 1e30' : '1e-6, 1e-4, 1e-2, 1e2, 1e3, 1e4';
    my $scale = $wild ? "CASE WHEN i % 5 = 0 THEN (ARRAY[$scales])[1 + i % 6] ELSE 1 END" : 1;
    return "SELECT i AS id, CASE WHEN i % 97 = 0 THEN NULL
                WHEN i % 89 = 0 THEN array_fill(0::real, '{60}')
                WHEN i % 11 = 0 THEN (embedding(1))[1:59] || (0.25 + i * 3e-8)::real
                ELSE embedding(i, $scale) END::$type AS v
            FROM generate_series($first, $last) i";
}

# Radii are values that occur, and those that no ordinary row has.
sub check_forms {
    my ($type, $class, $plan, $label, @scales) = @_;
    my $direction = $class eq 'ip' ? 'DESC NULLS LAST' : 'ASC';
    my @queries;
    for my $centre ('(embedding(1))[1:59] || 0.25::real', "array_fill(0::real, '{60}')", map { "embedding(7003, $_)" } 1, @scales) {
        my $value = "($centre)::$type";
        my ($distance, $call) = ("(v $operators{$class} $value)", "$functions{$class}($value, v)");
        my $radius = "(SELECT $distance + 0 FROM t ORDER BY 1 OFFSET 30 LIMIT 1)";
        push @queries, "SELECT $distance d FROM t ORDER BY d LIMIT 10", "SELECT $call d FROM t ORDER BY d $direction LIMIT 10",
          "SELECT $distance d FROM t WHERE id % 50 = 1 ORDER BY d LIMIT 10", "SELECT $distance d FROM t ORDER BY d LIMIT 5000",
          "SELECT $distance d FROM t ORDER BY d DESC LIMIT 40", map { "SELECT id FROM t WHERE $_" } "$distance <= $radius",
          "$distance < $radius", "$call > 3", "$distance = 'NaN'", "$distance < 'Infinity'";
        # NaN stays above all numbers in a form that falls. Only an index can search for it.
        next if $plan eq 'D-file';
        push @queries, map({ "SELECT 1 - $distance d FROM t ORDER BY d $_ LIMIT 40" } 'DESC', 'DESC NULLS LAST', 'ASC'),
          "SELECT -$call d FROM t ORDER BY d DESC NULLS LAST LIMIT 40",
          "SELECT $distance d FROM t WHERE 1 - $distance > 0.4 ORDER BY d LIMIT 5000",
          map { "SELECT id FROM t WHERE $_" } "1 - $distance >= 1 - $radius", "$distance * -1 > 3", "-$call <= 'NaN'", "-$call >= 'NaN'";
    }
    my $list = join ', ', map { "\$q\$$_\$q\$" } @queries;
    is(sql("LOAD 'metricidx'; SET metricidx.dcache = on; SELECT count(same_as_scan(query, '$plan')) FROM unnest(ARRAY[$list]) query"),
        scalar @queries, "${type}_${class}_ops, $label");
}

for my $type (qw(vector halfvec)) {
    my @scales = $type eq 'vector' ? (1e-25, 1e19) : (1e-5);
    for my $class (sort keys %operators) {
        for my $wild (0, 1) {
            my $lengths = $wild ? 'huge and tiny lengths' : 'ordinary lengths';
            sql('CREATE TABLE t AS ' . rows_of($type, 1, 900, $wild) . '; ANALYZE t');
            check_forms($type, $class, 'D-file', "no index, $lengths", @scales);
            for my $method ($type eq 'vector' ? @METHODS : 'spbtree') {
                sql("CREATE INDEX ours ON t USING $method (v ${type}_${class}_ops)");
                check_forms($type, $class, '<@~', "$method, $lengths", @scales);
                sql('DROP INDEX ours');
            }
            sql("TRUNCATE t; CREATE INDEX ours ON t USING spbtree (v ${type}_${class}_ops); INSERT INTO t "
                  . rows_of($type, 1, 1500, $wild) . '; DELETE FROM t WHERE id % 7 = 0; VACUUM t');
            check_forms($type, $class, '<@~', "grown from empty, $lengths");
            sql("SELECT metricidx_check('ours', true); DROP TABLE t");
        }
    }
}

sql('CREATE TABLE t AS ' . rows_of('vector', 1, 20000, 0) . '; ANALYZE t');
for my $class (qw(l2 cosine ip)) {
    is(sql("CREATE INDEX ours_$class ON t USING spbtree (v vector_${class}_ops); SELECT metricidx_stats_reset();
            SELECT count(*) FROM (SELECT FROM t ORDER BY v $operators{$class} embedding(20004)::vector LIMIT 10) s;
            SELECT pages > 0 AND distances < 4000 FROM metricidx_stats()"), "\n10\nt", "$class prunes, with default settings");
}
is(sql("BEGIN; DROP INDEX ours_cosine; CREATE INDEX ON t USING spbtree ((id % 2), v vector_cosine_ops) WHERE vector_norm(v) > 0;
        SELECT metricidx_stats_reset();
        SELECT count(*) > 0 FROM t WHERE id % 2 = 0 AND vector_norm(v) > 0 AND 1 - (v <=> embedding(20004)::vector) > 0.65;
        SELECT pages > 0 AND distances < 2000 FROM metricidx_stats(); ROLLBACK"), "\nt\nt", 'a similarity prunes where no row gives NaN');
my (undef, undef, $errors) = $node->psql('postgres', 'BEGIN; INSERT INTO t VALUES (0, embedding(3, 1e-25)); ROLLBACK');
like($errors, qr/WARNING: +a vector is too short to have a reliable cosine/, 'a tiny vector is warned of');

# An index of pgvector's on the same column, and a restore of both.
sql('DELETE FROM t WHERE id > 2000; ALTER TABLE t ALTER v TYPE vector(60); CREATE INDEX theirs ON t USING hnsw (v vector_l2_ops)');
my $nearest = 'SELECT v <-> embedding(20004)::vector d FROM t ORDER BY d LIMIT 10';
like(sql("BEGIN; DROP INDEX ours_l2; SET enable_seqscan = off; EXPLAIN $nearest; ROLLBACK"), qr/using theirs/, 'HNSW still serves');
my $dump = $node->basedir . '/dump.sql';
$node->command_ok([ 'pg_dump', '-f', $dump, '-d', $node->connstr('postgres') ], 'dumps');
sql('CREATE DATABASE restored');
$node->command_ok([ 'psql', '-Xq', '-v', 'ON_ERROR_STOP=1', '-f', $dump, '-d', $node->connstr('restored') ], 'restores');
is($node->safe_psql('restored', "DROP INDEX theirs; SELECT same_as_scan('$nearest', 'ours_l2')"), 't', 'and the index serves');

is(sql("CREATE TABLE wide AS SELECT i AS id, embedding(i, 1, 4000)::vector AS v FROM generate_series(1, 200) i;
        CREATE INDEX ON wide USING spbtree (v vector_cosine_ops);
        SELECT same_as_scan('SELECT v <=> embedding(-1, 1, 4000)::vector d FROM wide ORDER BY d LIMIT 5', '<\@~')"),
    't', '4,000 dimensions');
(undef, undef, $errors) = $node->psql('postgres', "SET enable_seqscan = off; SELECT id FROM wide ORDER BY v <=> '[1,2]' LIMIT 1");
like($errors, qr/different dimensions 4000 and 2/, 'a centre of other dimensions is an error');

# Every half survives its way through the index.
is(sql("CREATE TABLE halves AS SELECT i AS id, ARRAY[sign * (1024 * (e > 0)::int + i % 1024) * 2 ^ (greatest(e, 1) - 25)]::halfvec AS v
        FROM generate_series(0, 31743) i, div(i, 1024) e, unnest('{-1,1}'::int[]) sign;
        CREATE INDEX ON halves USING spbtree (v halfvec_l1_ops);
        SELECT count(DISTINCT v), same_as_scan('SELECT v <+> ''[0]'' d FROM halves ORDER BY d', '<\@~'),
               same_as_scan('SELECT id FROM halves WHERE v <+> ''[1e-5]'' <= 1e-5', '<\@~') FROM halves"), '63487|t|t', 'all halves');
done_testing();
