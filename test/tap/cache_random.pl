# Two connections change a table, its snapshots and its file at random. After each step the cache of
# one of them must give a plain scan's answers. SEED chooses the steps.
use strict;
use warnings;
use Cache;
use Metricidx;
use Test::More;

my $STEPS = 70;

srand($SEED);
sub below { return int rand shift }
sub any_of { return $_[ below(scalar @_) ] }

# The connections take rows of their own, so that neither waits for the other.
sub row_change {
    my ($owner) = @_;
    my $first = below($ROWS);
    my $some = "id % 2 = $owner AND id BETWEEN $first AND $first + " . any_of(2, 20, 300);
    my $new = any_of('centre(id / 2)', "centre(id / 2) || 'a'", 'term(id + ' . below(100000) . ')', 'NULL');
    return any_of(
        'CALL add_centres(' . (2 * below($ROWS) + $owner) . ')',
        "CALL fill($first, $first + 80)",
        "UPDATE t SET plain = $new WHERE $some",
        "UPDATE t SET plain = $new, spbtree = $new, mtree = $new, dsacltree = $new WHERE $some",
        "UPDATE t SET note = note + 1 WHERE $some",
        "DELETE FROM t WHERE $some",
        "DELETE FROM t WHERE id % 2 = $owner AND plain <~> centre(" . below(2) . ') <= 1');
}

sub table_change {
    my ($kind) = @_;
    my $first = 2 * below(50);
    return any_of('VACUUM t', 'VACUUM t', "DELETE FROM t WHERE ctid > '(12,0)'; VACUUM t", 'CLUSTER t USING t_id',
        'REINDEX TABLE t', "TRUNCATE t; CALL fill($first, $ROWS)", "DROP TABLE t; CALL make('$kind', $first, $ROWS)");
}

# Takes a connection, its number, and its depth: 0 outside a transaction, and 2 inside a savepoint.
# Returns the new depth.
sub step {
    my ($connection, $owner, $depth) = @_;
    my @moves = (
        [ [ 'BEGIN', 1 ], [ 'BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1', 1 ] ],
        [ [ 'COMMIT', 0 ], [ 'ROLLBACK', 0 ], [ 'SAVEPOINT s', 2 ] ],
        [ [ 'ROLLBACK TO s', 1 ], [ 'COMMIT', 0 ] ]);
    my ($statement, $new_depth) = below(3) == 0 ? @{ any_of(@{ $moves[$depth] }) } : (row_change($owner), $depth);
    note "$owner: $statement";
    $connection->run($statement);
    return $new_depth;
}

my $node = start_cache_node('random', '');
for my $case ([ '', 'on', '64MB' ], [ 'UNLOGGED', 'on', '64MB' ], [ '', 'auto', '64MB' ], [ '', 'on', '64kB' ]) {
    my ($kind, $mode, $size) = @$case;
    my $label = (lc $kind || 'logged') . ", $mode, $size";
    my @connections = map { connect_with_cache($node, $mode) } 0, 1;
    my @depths = (0, 0);
    my $reader = $connections[0];
    $reader->run("SET metricidx.dcache_size = '$size'; CALL make('$kind', 1, $ROWS)");
    my $verdict = 't';
    for (my $done = 0; $done < $STEPS && $verdict eq 't'; ++$done) {
        if (below(12) == 0) {
            $connections[$_]->run('COMMIT') for grep { $depths[$_] > 0 } 0, 1;
            @depths = (0, 0);
            any_of(@connections)->run(table_change($kind));
        } else {
            my $owner = below(2);
            $depths[$owner] = step($connections[$owner], $owner, $depths[$owner]);
        }
        $verdict = search_all($reader, any_of(8, 8, 8, 1, 40), any_of('true', 'true', 'mod(id, 3) = 0', 'note = 0'));
    }
    is($verdict, 't', "$label: every answer is a scan's");
    $connections[$_]->run('ROLLBACK') for grep { $depths[$_] > 0 } 0, 1;
    like(cache_work($reader), $size eq '64kB' ? qr/replays|sketches/ : qr/indexes replays sketches/, "$label: the cache was used");
    is($reader->run("SELECT dcache_bytes <= pg_size_bytes('$size') FROM metricidx_stats()"), 't', "$label: within its size");
    $reader->run('DROP TABLE t');
    $_->close for @connections;
}
done_testing();
