# A warm cache gives a plain scan's answers after each kind of change, in each kind of table.
use strict;
use warnings;
use Cache;
use PostgreSQL::Test::Cluster;
use Test::More;

my $SET_ALL = 'plain = centre(id), spbtree = centre(id), mtree = centre(id), dsacltree = centre(id)';

# Each brings rows nearer to the centres than the cache has seen, or takes its answers away.
my @CHANGES = (
    [ 'an insertion', 'CALL add_centres(1)' ],
    [ 'a HOT update of the key', "UPDATE t SET plain = centre(id) WHERE id IN (300, 601)" ],
    [ 'a HOT update of another column', 'UPDATE t SET note = note + 1 WHERE id IN (1, 300, 601)' ],
    [ 'an update of every key', "UPDATE t SET $SET_ALL WHERE id IN (900, 1201)" ],
    [ 'pruning, and reuse of the room', 'UPDATE t SET note = 2 WHERE id < 200; SELECT count(*) FROM t;
         UPDATE t SET plain = term(id + 5000) WHERE id < 200' ],
    [ 'a deletion', 'DELETE FROM t WHERE plain <~> centre(0) <= 3' ],
    [ 'VACUUM and reused TIDs', 'DELETE FROM t WHERE id % 3 = 0; VACUUM t; CALL add_centres(2); CALL fill(2001, 2400)' ],
    [ 'truncation by VACUUM, and regrowth',
        "DELETE FROM t WHERE ctid > '(9,0)'; VACUUM t; CALL fill(3001, 3900); CALL add_centres(3)" ],
    [ 'TRUNCATE', "TRUNCATE t; CALL fill(4001, 4000 + $ROWS)" ],
    [ 'CLUSTER', 'UPDATE t SET id = -id; CLUSTER t USING t_id' ],
    [ 'REINDEX', 'CALL add_centres(4); REINDEX TABLE t' ],
    [ 'drop and re-creation', "DROP TABLE t; CALL make('KIND', 1, $ROWS)" ]);

# Searches until every part of the cache is in use. No replay covers a page with a hidden row.
sub warm {
    my ($connection, $label) = @_;
    my $hidden = $connection->run("SELECT row_security_active('t')") eq 't';
    my $all_work = $hidden ? qr/indexes.*sketches/ : qr/indexes replays sketches/;
    for (1 .. 4) {
        $connection->run('SELECT metricidx_stats_reset()');
        my $verdict = search_all($connection);
        die "$label: $verdict" if $verdict ne 't';
        return if cache_work($connection) =~ $all_work;
    }
    die "$label: the cache stays cold: " . cache_work($connection);
}

# `change` is statements for the reader, or a function.
sub survives {
    my ($reader, $label, $change) = @_;
    warm($reader, "before $label");
    ref $change ? $change->() : $reader->run($change);
    is(search_all($reader), 't', $label);
}

sub own_changes {
    my ($reader, $kind, $name, $in_transaction) = @_;
    for my $change (@CHANGES) {
        my ($label, $statements) = @$change;
        next if $in_transaction && $statements =~ /VACUUM/;
        survives($reader, "$name: $label", $statements =~ s/KIND/$kind/r);
    }
    $reader->run('BEGIN') unless $in_transaction;
    for my $undone ("UPDATE t SET $SET_ALL WHERE id IN (100, 201); DELETE FROM t WHERE id < 900 AND mtree <~> centre(1) <= 4",
        "TRUNCATE t; CALL fill(7001, 7000 + $ROWS)", 'CALL add_centres(5); REINDEX TABLE t')
    {
        survives($reader, "$name: a savepoint, $undone", "SAVEPOINT s; $undone");
        survives($reader, "$name: its rollback", 'ROLLBACK TO s');
    }
    survives($reader, "$name: the commit", 'COMMIT');
    survives($reader, "$name: a change after it", 'CALL add_centres(6)');
}

# `wait` lets the reader's `server` catch up with the writer's.
sub others_changes {
    my ($reader, $server, $writer, $name, $wait) = @_;
    my $write = sub { my ($statements) = @_; return sub { $writer->run($statements); $wait->() } };

    # A commit changes no page, so only the rows' visibility tells of it.
    $write->('BEGIN; CALL add_centres(7); DELETE FROM t WHERE plain <~> centre(0) BETWEEN 1 AND 3')->();
    survives($reader, "$name: a commit of rows that were invisible", $write->('COMMIT'));
    $write->("BEGIN; UPDATE t SET $SET_ALL WHERE id IN (200, 401)")->();
    survives($reader, "$name: an abort", $write->('ROLLBACK'));

    $reader->run('BEGIN ISOLATION LEVEL REPEATABLE READ');
    survives($reader, "$name: an unseen commit", $write->('DELETE FROM t WHERE id = 7; CALL add_centres(8); CALL add_centres(8)'));
    survives($reader, "$name: a newer snapshot", 'COMMIT');

    my $holder = connect_with_cache($server, 'off');
    $holder->run('BEGIN ISOLATION LEVEL REPEATABLE READ');
    my $snapshot = $holder->run('SELECT pg_export_snapshot()');
    $write->('DELETE FROM t WHERE id < 900 AND (plain <~> centre(0) <= 4 OR mtree <~> centre(1) <= 4)')->();
    survives($reader, "$name: an older snapshot after a newer one",
        "BEGIN ISOLATION LEVEL REPEATABLE READ; SET TRANSACTION SNAPSHOT '$snapshot'");
    survives($reader, "$name: and the newer one again", 'COMMIT');
    $holder->close;
}

sub rights_and_functions {
    my ($reader, $name) = @_;
    $reader->run("ALTER TABLE t ENABLE ROW LEVEL SECURITY; SET app.hidden = 0; CALL add_centres(10); CALL add_centres(11);
        CREATE POLICY p ON t USING (id % 2 <> current_setting('app.hidden')::int)");
    survives($reader, "$name: a role with a policy", 'SET ROLE reader');
    survives($reader, "$name: a policy that now hides the other rows", 'SET app.hidden = 1');
    survives($reader, "$name: another policy", 'RESET ROLE; ALTER POLICY p ON t USING (id % 3 = 1); SET ROLE reader');
    survives($reader, "$name: the owner again", 'RESET ROLE');
    my $replace = 'CREATE OR REPLACE FUNCTION edits(a text, b text) RETURNS int LANGUAGE sql IMMUTABLE STRICT RETURN';
    survives($reader, "$name: a replaced function", "BEGIN; $replace left(a, 4) <~> left(b, 4)");
    survives($reader, "$name: the old one again", 'ROLLBACK');
}

my $primary = start_cache_node('primary', '', allows_streaming => 1);
my ($reader, $writer) = map { connect_with_cache($primary, 'on') } 1 .. 2;
for my $kind ('', 'UNLOGGED', 'TEMPORARY') {
    my $name = lc $kind || 'logged';
    $reader->run("CALL make('$kind', 1, $ROWS)");
    own_changes($reader, $kind, $name);
    others_changes($reader, $primary, $writer, $name, sub { }) if $kind ne 'TEMPORARY';
    rights_and_functions($reader, $name);
    $reader->run('DROP TABLE t');
}
$reader->close;

$writer->run("CALL make('', 1, $ROWS)");
$primary->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->append_conf('postgresql.conf', "hot_standby_feedback = on\nmax_standby_streaming_delay = -1");
$standby->start;
# A commit elsewhere flushes what an open transaction has written.
my $catch_up = sub {
    $primary->safe_psql('postgres', "SELECT pg_logical_emit_message(true, 'flush', '')");
    $primary->wait_for_catchup($standby);
};
$reader = connect_with_cache($standby, 'on');
for my $change (@CHANGES) {
    my ($label, $statements) = @$change;
    survives($reader, "standby: $label", sub { $writer->run($statements =~ s/KIND//r); $catch_up->() });
}
others_changes($reader, $standby, $writer, 'standby', $catch_up);
$_->close for $reader, $writer;
$_->stop for $standby, $primary;

# Here the transaction that makes a file logs no change of it.
my $minimal = start_cache_node('minimal', "wal_level = minimal\nmax_wal_senders = 0\nwal_skip_threshold = 0");
$reader = connect_with_cache($minimal, 'on');
$reader->run("BEGIN; CALL make('', 1, $ROWS)");
own_changes($reader, '', 'minimal', 1);
own_changes($reader, '', 'minimal, later');
$reader->close;
done_testing();
