# A database that the released code made works with the current library, both before and after
# ALTER EXTENSION metricidx UPDATE. upgrade.sql describes the database.
use strict;
use warnings;
use Metricidx;
use PostgreSQL::Test::Utils;
use Released;
use Test::More;

my $FIRST_ROWS = 1000;
my $ADDED_ROWS = 200;

skip_all_without_release();
my $node = start_released_node('upgrade', 'autovacuum = off');
my $last_id = $FIRST_ROWS;

sub answer { return $node->safe_psql('postgres', $_[0]); }
sub installed_version { return answer("SELECT extversion FROM pg_extension WHERE extname = 'metricidx'"); }

sub loaded_library {
    return answer(q{LOAD 'metricidx'; SELECT substring(pg_read_file('/proc/self/maps') FROM '/[^\n]*/metricidx\.so')});
}

# An error counts as a wrong answer, so that the later steps still run.
sub gives {
    my ($database, $statements, $expected, $label) = @_;
    my (undef, $output, $errors) = $node->psql($database, "SET client_min_messages = warning; $statements");
    is("$output$errors", $expected, $label);
}

answer(slurp_file('test/tap/upgrade.sql') . "CALL create_all($FIRST_ROWS); ANALYZE");
my $index_count = answer('SELECT count(*) FROM indexes');
my $released_library = loaded_library();
is(installed_version(), $RELEASED_VERSION, 'the released code made the database');
is($index_count, answer("SELECT 2 * count(*) FROM pg_opclass JOIN pg_am m ON m.oid = opcmethod
    WHERE amname = ANY ('{" . join(',', @METHODS) . "}')"), 'with two indexes for each class of each method');
is(answer('SELECT bool_and(leaf_pages + inner_pages > 1) FROM indexes'), 't', 'all of several pages');

sub verify {
    my ($database, $label) = @_;
    gives($database, 'SELECT query_all(); SELECT distances > 0 FROM counters', "$index_count\nt",
        "$label: indexes and views agree with a scan");
    gives($database, 'SELECT count(metricidx_check(index, true)) FROM indexes', $index_count, "$label: indexes are whole");
}

# Takes the name of the stage, and the last digit of the ids to delete.
sub use_database {
    my ($stage, $digit) = @_;
    verify('postgres', "$stage the update");

    my $first_id = $last_id + 1;
    $last_id += $ADDED_ROWS;
    gives('postgres', "CALL delete_rows('id % 10 = $digit'); VACUUM; CALL add_rows($first_id, $last_id)",
        '', 'rows are deleted, vacuumed and inserted');
    verify('postgres', "$stage the update, with those writes");

    my ($dump, $copy) = ($node->basedir . "/$stage.dump", "restored_$stage");
    answer("CREATE DATABASE $copy");
    $node->command_ok([ 'pg_dump', '-Fc', '-f', $dump, 'postgres' ], 'pg_dump');
    $node->command_ok([ 'pg_restore', '-j2', '-d', $copy, $dump ], 'pg_restore');
    verify($copy, "restored from $stage the update");
}

$node->stop;
$node->start;
isnt(loaded_library(), $released_library, 'the server now runs the current library');
is(installed_version(), $RELEASED_VERSION, 'under the released objects');
use_database('before', 1);

my $files = 'SELECT array_agg(pg_relation_filenode(index) ORDER BY index) FROM indexes';
my $files_before = answer($files);
gives('postgres', 'ALTER EXTENSION metricidx UPDATE', '', 'the extension is updated');
isnt(installed_version(), $RELEASED_VERSION, 'to a later version');
is(answer($files), $files_before, 'and no index is rebuilt');
use_database('after', 2);
done_testing();
