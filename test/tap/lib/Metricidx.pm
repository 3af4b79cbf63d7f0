# What the TAP tests share.
package Metricidx;

use strict;
use warnings;
use Exporter 'import';
use PostgreSQL::Test::Cluster;
use Test::More;

our @EXPORT = qw(@METHODS @TABLES $SEED index_definition init_node start_node create_tables verify_tables workload);

our @METHODS = qw(spbtree mtree dsacltree);

# A table for each method. A test may add `filtered`, whose spbtree has filter columns.
our @TABLES = @METHODS;
our $SEED = $ENV{SEED} // 1;

# One value in twenty is large enough for the object file, and a few span pages.
my $helpers = <<'SQL';
CREATE EXTENSION metricidx;
CREATE FUNCTION word(i int) RETURNS text LANGUAGE sql IMMUTABLE RETURN CASE WHEN i % 101 > 0 THEN
    repeat(left(md5(i::text), 3 + i % 7), CASE WHEN i % 997 = 0 THEN 1500 WHEN i % 20 = 0 THEN 60 ELSE 1 END) END;

-- Compares index and scan. Being STABLE, it runs in the snapshot of its caller. The ordering is read
-- to its end and names its rows, as only a later descent can return a row for the second time.
CREATE FUNCTION compare(relation regclass, centre text) RETURNS bool LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET enable_sort = off SET metricidx.enable_dfile = off SET jit = off AS $$
DECLARE
    same bool;
    before bigint := (metricidx_stats()).pages;
BEGIN
    EXECUTE format(
        'SELECT ARRAY(SELECT v <~> $1 FROM %1$s ORDER BY 1 LIMIT 60) =
                ARRAY(SELECT (v <~> $1) + 0 FROM %1$s ORDER BY 1 LIMIT 60)
            AND ARRAY(SELECT unnest(ARRAY(SELECT ctid FROM %1$s ORDER BY v <~> $1)) ORDER BY 1) =
                ARRAY(SELECT unnest(ARRAY(SELECT ctid FROM %1$s)) ORDER BY 1)
            AND ARRAY(SELECT ctid FROM %1$s WHERE v <~> $1 <= 4 ORDER BY ctid::text) =
                ARRAY(SELECT ctid FROM %1$s WHERE (v <~> $1) + 0 <= 4 ORDER BY ctid::text)
            AND ARRAY(SELECT v <~> $1 FROM %1$s WHERE id %% 7 = 3 ORDER BY 1) =
                ARRAY(SELECT (v <~> $1) + 0 FROM %1$s WHERE id %% 7 + 0 = 3 ORDER BY 1)', relation)
    INTO same USING centre;
    ASSERT (metricidx_stats()).pages > before, 'the index was not used';
    ASSERT same, 'index and scan differ on ' || relation;
    RETURN same;
END $$;

-- The same for a connection's cache: a key with no index by a D-file, and the index twice for a replay.
CREATE FUNCTION compare_cached(relation regclass, centre text) RETURNS void LANGUAGE plpgsql STABLE
SET enable_seqscan = off SET enable_sort = off SET jit = off AS $$
DECLARE
    form text := 'SELECT ARRAY(SELECT %2$s FROM %1$s ORDER BY 1 LIMIT 20),
                         ARRAY(SELECT id FROM %1$s WHERE %2$s <= 3 ORDER BY id + 0)';
    expected record;
    found record;
    key text;
    plan text;
BEGIN
    PERFORM set_config('metricidx.dcache', 'on', false);
    EXECUTE format(form, relation, '(v <~> $1) + 0') INTO expected USING centre;
    FOREACH key IN ARRAY '{lower(v),v,v}'::text[] LOOP
        plan := plan_text(format(form, relation, key || ' <~> ''a'''));
        ASSERT plan ~ CASE key WHEN 'v' THEN 'Order By' ELSE 'Ranked By' END, plan;
        EXECUTE format(form, relation, key || ' <~> $1') INTO found USING centre;
        ASSERT found::text = expected::text, 'cache and scan differ on ' || relation;
    END LOOP;
END $$;

-- And for the join of some rows with all the short ones.
CREATE FUNCTION compare_joined(relation regclass, part int) RETURNS void LANGUAGE plpgsql STABLE
SET enable_nestloop = off SET work_mem = '64kB' SET jit = off AS $$
DECLARE
    form text := 'SELECT ARRAY(SELECT (a.ctid, b.ctid)::text FROM %1$s a JOIN %1$s b ON %2$s <= 2
                               WHERE a.id %% 97 = %3$s AND length(a.v) < 20 AND length(b.v) < 20 ORDER BY 1)';
    expected text[];
    found text[];
BEGIN
    ASSERT plan_text(format(form, relation, 'a.v <~> b.v', part)) ~ 'Similarity Join';
    EXECUTE format(form, relation, '(a.v <~> b.v) + 0', part) INTO expected;
    EXECUTE format(form, relation, 'a.v <~> b.v', part) INTO found;
    ASSERT found = expected, 'join and nested loop differ on ' || relation;
END $$;

CREATE FUNCTION plan_text(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    plan json;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
    RETURN plan;
END $$;
SQL

# Data checksums are the default from 18, but the stored index files and older clusters have none.
sub init_node {
    my ($node, %options) = @_;
    my @arguments = ('--encoding=UTF8', '--no-locale');
    push @arguments, '--no-data-checksums' if $node->pg_version >= 18;
    $node->init(extra => \@arguments, %options);
}

sub start_node {
    my ($name, $settings, %options) = @_;
    my $node = PostgreSQL::Test::Cluster->new($name, install_path => delete $options{install_path});
    init_node($node, %options);
    $node->append_conf('postgresql.conf', "log_statement = none\n" . ($settings // ''));
    $node->start;
    $node->safe_psql('postgres', $helpers);
    return $node;
}

# What follows USING.
sub index_definition {
    my ($table) = @_;
    return $table eq 'filtered' ? 'spbtree ((id % 7), (id::text), v)' : "$table (v)";
}

# Each of @TABLES, with the index NAME_index.
sub create_tables {
    my ($node, $rows, $kind) = (@_, '');
    $node->safe_psql('postgres', "
        CREATE $kind TABLE $_ AS SELECT i AS id, word(i) AS v FROM generate_series(1, $rows) i;
        CREATE INDEX ${_}_index ON $_ USING ${\ index_definition($_)};
        CREATE INDEX ON $_ (id)") for @TABLES;
}

sub verify_tables {
    my ($node, $label) = @_;
    my $query = join ' UNION ', map { "SELECT metricidx_check('${_}_index', true)::text || compare('$_', 'abc12')" } @TABLES;
    is($node->safe_psql('postgres', $query), 'true', $label);
}

# pgbench scripts that replace rows, vacuum, and compare index with scan. Returns the arguments.
sub workload {
    my ($node, %weights) = @_;
    my %scripts = (
        write => "\\set low random(0, 39) * 100\n\\set new random(1, 1000000)\nBEGIN;\n"
          . "SELECT pg_advisory_xact_lock(:low);\nDELETE FROM TABLE WHERE id >= :low AND id < :low + 100;\n"
          . "INSERT INTO TABLE SELECT :low + i, word(:new + i) FROM generate_series(0, :new % 100) i;\n"
          . "\\if :new % 10 = 0\nROLLBACK;\n\\else\nCOMMIT;\n\\endif\n",
        vacuum => "VACUUM (SKIP_LOCKED) TABLE;\n",
        read => "\\set i random(1, 100000)\nSELECT compare('TABLE', left(md5(:i::text), 5));\n",
        cache => "\\set i random(1, 12)\nSELECT compare_cached('TABLE', left(md5(:i::text), 5));\n",
        join => "\\set i random(0, 96)\nSELECT compare_joined('TABLE', :i);\n",
        check => "SELECT metricidx_check('TABLE_index', true);\n",
        build => "BEGIN;\nCREATE INDEX ON TABLE USING DEFINITION;\nROLLBACK;\n");
    my @arguments = ('pgbench', '-n', "--random-seed=$SEED", '-h', $node->host, '-p', $node->port);
    for my $kind (sort keys %weights) {
        for my $table (@TABLES) {
            my $path = $node->basedir . "/${kind}_$table.sql";
            open my $file, '>', $path or die "$path: $!";
            print $file $scripts{$kind} =~ s/TABLE/$table/gr =~ s/DEFINITION/index_definition($table)/er;
            close $file;
            push @arguments, '-f', "$path\@$weights{$kind}";
        }
    }
    return @arguments;
}

1;
