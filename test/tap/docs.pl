# Every SQL example of the manual runs. Each page gets a database of its own. A statement that ends
# in "-- uses the index" must have an index scan in its plan. Examples that are marked "pgvector" run
# where the server has that.
use strict;
use warnings;
use File::Basename;
use Metricidx;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('docs');
my $has_pgvector = $node->safe_psql('postgres', "SELECT count(*) FROM pg_available_extensions WHERE name = 'vector'");
my $marks = $has_pgvector ? qr/sql|pgvector/ : qr/sql/;
for my $page ('README.md', glob 'docs/*.md') {
    my $sql = join '', slurp_file($page) =~ /^```$marks\n(.*?)^```/msg or next;
    my $database = basename($page, '.md');
    $node->safe_psql('postgres', "CREATE DATABASE \"$database\"");
    my $claims = $sql =~ s/^((?:SELECT|EXECUTE)[^;]*);\s+-- uses the index$/$1;\n\\echo PLAN\nEXPLAIN $1;/mg;
    my $setup = ($sql =~ /CREATE EXTENSION metricidx;/ ? '' : 'CREATE EXTENSION metricidx;') . 'SET enable_seqscan = off; SET enable_sort = off;';
    my ($status, $output, $errors) = $node->psql($database, "$setup\n$sql");
    is($status, 0, "$page runs") or diag $errors;
    my (undef, @plans) = split /^PLAN$/m, $output;
    is(scalar(grep { /Order By: |Index Cond: .*<@~/ } @plans), $claims || 0, "$page uses the index where it says so");
}
done_testing();
