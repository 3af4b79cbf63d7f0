# What the tests of the cache share. See cache.sql.
package Cache;

use strict;
use warnings;
use Connection;
use Exporter 'import';
use Metricidx;
use PostgreSQL::Test::Utils;

our @EXPORT = qw($ROWS start_cache_node connect_with_cache search_all cache_work);

our $ROWS = 1500;

sub start_cache_node {
    my ($name, $settings, %options) = @_;
    my $node = start_node($name, "autovacuum = off\n$settings", %options);
    $node->safe_psql('postgres', slurp_file('test/tap/cache.sql'));
    return $node;
}

sub connect_with_cache {
    my ($node, $mode) = @_;
    my $connection = Connection->new($node);
    $connection->run("SET client_min_messages = warning; SET metricidx.dcache = $mode");
    return $connection;
}

# Returns 't', or else the first difference from a plain scan.
my $new_centre = 200000;

sub search_all {
    my ($connection, $rows, $filter) = @_;
    $rows //= 8;
    $filter //= 'true';
    ++$new_centre;
    return $connection->ask("SELECT search_all($rows, '$filter', $new_centre)") =~ s/\n$//r;
}

# Names the ways in which the cache has helped since its counters were reset.
sub cache_work {
    my ($connection) = @_;
    return $connection->run("SELECT concat_ws(' ', CASE WHEN index_replays >= 6 THEN 'indexes' END,
        CASE WHEN pages_replayed > 0 THEN 'replays' END, CASE WHEN pages_bounded > 0 THEN 'sketches' END)
        FROM metricidx_dcache_stats()");
}

1;
