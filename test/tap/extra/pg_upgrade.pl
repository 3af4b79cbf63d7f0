# pg_upgrade carries indexes over as they are. scripts/test sets OLD_SERVER to the older installation.
use strict;
use warnings;
use Metricidx;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $old = start_node('old', '', install_path => $ENV{OLD_SERVER});
create_tables($old, 3000);
$old->safe_psql('postgres', "CREATE FUNCTION gap(a int, b int) RETURNS int LANGUAGE sql IMMUTABLE RETURN abs(a - b);
    SELECT metricidx_register('gap', 'gap(int, int)', '<\@\@>');"
      . join '', map { "CREATE INDEX ON $_ USING $_ (id gap_ops);" } @METHODS);
$old->stop;

my $new = PostgreSQL::Test::Cluster->new('new');
init_node($new);
command_ok([ 'pg_upgrade', '--no-sync', '-b', "$ENV{OLD_SERVER}/bin",
        '-d', $old->data_dir, '-D', $new->data_dir, '-p', $old->port, '-P', $new->port, '-s', $new->host ], 'pg_upgrade');
$new->start;
verify_tables($new, 'whole after the upgrade');
for my $method (@METHODS) {
    is($new->safe_psql('postgres', "INSERT INTO $method SELECT -i, word(-i) FROM generate_series(1, 500) i;
        DELETE FROM $method WHERE id % 3 = 0; VACUUM $method; SET enable_seqscan = off; SET metricidx.enable_dfile = off;
        SELECT sum(id) FROM $method WHERE id <\@\@> 100 <= 2; SELECT pages > 0 FROM metricidx_stats()"),
        "299\nt", "$method keeps its registered metric");
}
verify_tables($new, 'and takes writes');
done_testing();
