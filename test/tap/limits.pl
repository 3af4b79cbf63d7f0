# Memory stays flat, long work can be cancelled, damage is reported, and rights are respected.
use strict;
use warnings;
use Metricidx;
use Test::More;

my $node = start_node('limits', "shared_buffers = 16MB\njit = off");
create_tables($node, 300);
# Every search leaves a replay, so the cache is made small enough to fill at once.
my $setup = q{
    SET metricidx.dcache_size = '1MB';
    SET enable_seqscan = off; SET enable_sort = off; SET metricidx.enable_dfile = off;
    CREATE FUNCTION pg_temp.kilobytes() RETURNS int LANGUAGE sql
        RETURN substring(pg_read_file('/proc/self/status') FROM 'RssAnon:\s*(\d+)')::int;};

for my $method (@METHODS) {
    my $searches = "SELECT count(*) FROM generate_series(1, COUNT) i,
        LATERAL (SELECT FROM $method ORDER BY v <~> i::text LIMIT 1) n";
    my $failures = "DO \$\$ BEGIN FOR i IN 1..COUNT / 20 LOOP BEGIN
        PERFORM 1 / (id - id) FROM (SELECT id FROM $method ORDER BY v <~> i::text LIMIT 5) s;
        EXCEPTION WHEN division_by_zero THEN END; END LOOP; END \$\$";
    my $count = $method eq 'spbtree' ? 100000 : 20000;
    my $round = sub { "$searches \\g /dev/null\n$failures; SELECT pg_temp.kilobytes();" =~ s/COUNT/$_[0]/gr };
    my ($before, $after) = split /\n/, $node->safe_psql('postgres', $setup . $round->(1000) . $round->($count));
    cmp_ok($after - $before, '<', 1500, "$method: $count searches and many failed scans leak nothing");
}

my (undef, undef, $errors) = $node->psql('postgres', "
    CREATE TEMP TABLE long AS SELECT string_agg(md5(i::text), '') AS a, string_agg(md5((-i)::text), '') AS b
    FROM generate_series(1, 32768) i;
    SET statement_timeout = '200ms'; SELECT a <~> b FROM long", timeout => 10);
like($errors, qr/statement timeout/, 'a distance between 1 MB strings can be cancelled');

(undef, undef, $errors) = $node->psql('postgres', "CREATE TEMP TABLE t (v text); CREATE INDEX ON t USING spbtree (v);
    INSERT INTO t VALUES (repeat(repeat('x', 1024), 251 * 1024))");
like($errors, qr/exceeds the index's maximum/, 'a value beyond the limit is refused');

# Row-level security, and rights on the table.
$node->safe_psql('postgres', "CREATE ROLE reader; ALTER TABLE spbtree ENABLE ROW LEVEL SECURITY;
    CREATE POLICY even ON spbtree USING (id % 2 = 0); GRANT SELECT ON spbtree TO reader");
is($node->safe_psql('postgres', "SET ROLE reader; SET enable_seqscan = off;
    SELECT count(*), bool_and(id % 2 = 0) FROM (SELECT id FROM spbtree ORDER BY v <~> 'abc' LIMIT 40) s;
    SELECT pages > 0 FROM metricidx_stats();
    SELECT count(*) FROM spbtree WHERE v <~> word(1) <= 0"), "40|t\nt\n0", 'row-level security holds');
for my $function (qw(info check estimate)) {
    (undef, undef, $errors) = $node->psql('postgres', "SET ROLE reader; SELECT metricidx_$function('mtree_index')");
    like($errors, qr/permission denied for table mtree/, "metricidx_$function needs rights on the table");
}

# Whatever else lies in the search path, installing and registering run none of it.
$node->safe_psql('postgres', 'CREATE DATABASE hostile');
my $trap = "LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RAISE ''trapped''; END';";
is($node->psql('hostile', "
    CREATE FUNCTION format(text, text, text, int) RETURNS text $trap
    CREATE FUNCTION unnest(text[]) RETURNS SETOF text $trap
    CREATE FUNCTION glue(text, text) RETURNS text $trap
    CREATE OPERATOR || (FUNCTION = public.glue, LEFTARG = text, RIGHTARG = text);
    CREATE DOMAIN float8 AS int;
    SET search_path = public, pg_catalog; CREATE EXTENSION metricidx;
    CREATE FUNCTION gap(a int, b int) RETURNS int LANGUAGE sql IMMUTABLE RETURN abs(a - b);
    SELECT metricidx_register('gap', 'gap(int, int)', '<\@\@>'); SELECT metricidx_unregister('gap')"),
    0, 'a hostile search_path has no effect');

# Bytes of the file are overwritten while the server is down. The core's part starts at byte 24.
my @damage = (
    [ spbtree => 0, 36, pack('L', 99), qr/0A000.*"spbtree_index".*unknown format version 99/ ],
    [ mtree => 0, 32, 'none', qr/XX002.*"mtree_index" is corrupt: wrong magic number in block 0/ ],
    [ dsacltree => 2, 26, "\xFF\xFF", qr/XX002.*"dsacltree_index" is corrupt: malformed node header in block 2/ ]);
$node->safe_psql('postgres', "DELETE FROM dsacltree WHERE v IS NULL; VACUUM FULL dsacltree");
my %paths = map { $_ => $node->safe_psql('postgres', "SELECT pg_relation_filepath('${_}_index')") } @METHODS;
$node->stop;
for (@damage) {
    my ($method, $block, $offset, $bytes) = @$_;
    open my $file, '+<:raw', $node->data_dir . "/$paths{$method}" or die $!;
    seek $file, $block * 8192 + $offset, 0;
    print $file $bytes;
}
$node->append_conf('postgresql.conf', 'ignore_checksum_failure = on');
$node->start;
for (@damage) {
    my $method = $_->[0];
    (undef, undef, $errors) = $node->psql('postgres', "\\set VERBOSITY verbose\nSELECT compare('$method', 'abc')");
    like($errors, $_->[4], "damage to $method is named");
    $node->safe_psql('postgres', "REINDEX INDEX ${method}_index");
}
verify_tables($node, 'REINDEX repairs it');
done_testing();
