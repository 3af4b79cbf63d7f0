# Every built-in distance on two values of 16 MB, in a server whose processes have a cap on memory.
# A call must end soon after its timeout: with a value, by a cancel, or by a stated limit.
use strict;
use warnings;
use Connection;
use Metricidx;
use POSIX qw(sysconf _SC_CLK_TCK);
use PostgreSQL::Test::Utils;
use Test::More;

# Beyond what the connection holds before the call. The input is 32 MB.
my $MOST_MEGABYTES = 400;

# Of the backend's processor time, which a busy machine does not stretch. A kernel that does not poll takes minutes.
my $MOST_SECONDS = 5;

my $node = start_node('large_values', "shared_buffers = 16MB\njit = off");
$node->safe_psql('postgres', q{
    CREATE EXTENSION metricidx_trgm CASCADE;
    CREATE FUNCTION numbers(count int) RETURNS float8[] LANGUAGE sql
        RETURN ARRAY(SELECT random() * 1e9 FROM generate_series(1, count));
    CREATE FUNCTION hex(seed int) RETURNS text LANGUAGE sql
        RETURN (SELECT string_agg(md5(seed || '/' || i), '') FROM generate_series(1, 1 << 19) i);
    CREATE PROCEDURE sample(name text, expression text) LANGUAGE plpgsql AS $$ BEGIN
        EXECUTE format('CREATE UNLOGGED TABLE %I AS SELECT %s AS a, %s AS b WITH NO DATA', name,
                       replace(expression, '@', '1'), replace(expression, '@', '2'));
        EXECUTE format('ALTER TABLE %I ALTER a SET STORAGE external, ALTER b SET STORAGE external', name);
        EXECUTE format('INSERT INTO %I SELECT %s, %s', name,
                       replace(expression, '@', '1'), replace(expression, '@', '2'));
    END $$;
    SELECT setseed(0);
    CALL sample('hex', 'hex(@)');
    CALL sample('chinese', '(SELECT string_agg(chr(19968 + (random() * 20000)::int), NULL) FROM generate_series(@, 5592404 + @))');
    CALL sample('bytes', 'convert_to(hex(@), ''UTF8'')');
    CALL sample('bits', '(''x'' || hex(@) || hex(-@))::varbit');
    CALL sample('float4s', 'numbers(1 << 22)::float4[]');
    CALL sample('float8s', 'numbers(1 << 21)');
    CALL sample('int4s', 'numbers(1 << 22)::int4[]');
    CALL sample('int8s', 'numbers(1 << 21)::int8[]');
    CALL sample('texts', 'numbers(1 << 20)::int8[]::text[]');
    CALL sample('points', 'ARRAY(SELECT ARRAY[random(), random()] FROM generate_series(@, 1 << 20))');
    CALL sample('points4', 'ARRAY(SELECT ARRAY[random(), random()]::float4[] FROM generate_series(@, 1 << 21))');
    CALL sample('polygons', '(SELECT string_agg(point(random(), random())::text, '','') FROM generate_series(@, 1 << 20))::polygon');
    CREATE TABLE form AS SELECT ARRAY(
        SELECT ARRAY(SELECT 1 / (1 + abs(i - j))::float4 FROM generate_series(1, 2048) j)::float4[]
        FROM generate_series(1, 2048) i) AS m, numbers(2048)::float4[] AS a, numbers(2048)::float4[] AS b});

# Every distance of two arguments, on each sample of its type. Those left out have a fixed size.
my @calls = split /\n/, $node->safe_psql('postgres', q{
    SELECT format('%s(a, b) FROM %s', proname, attrelid::regclass)
    FROM pg_proc JOIN pg_attribute ON attname = 'a' AND atttypid = proargtypes[0] AND atttypid = proargtypes[1]
    WHERE proname LIKE 'metric\_%' AND pronargs = 2 AND attrelid <> 'form'::regclass
        AND (attrelid::regclass::text LIKE 'points%') = (proname = 'metric_hausdorff' AND atttypid <> 'polygon'::regtype)
    ORDER BY 1});
cmp_ok(scalar @calls, '>', 35, 'the catalog lists the distances');
push @calls, 'metric_minkowski(a, b, 3) FROM float8s', 'metric_quadratic(a, b, m) FROM form';

my $outcome = q{
    CREATE FUNCTION pg_temp.outcome(call text) RETURNS text LANGUAGE plpgsql AS $$ BEGIN
        EXECUTE 'SELECT ' || call;
        RETURN 'a value';
    EXCEPTION WHEN query_canceled OR program_limit_exceeded THEN
        RETURN SQLERRM;
    WHEN OTHERS THEN
        RETURN 'failed: ' || SQLERRM;
    END $$};

sub processor_seconds {
    my ($pid) = @_;
    # The 14th and 15th fields of proc(5), counted here from the one after the program's name.
    my ($user, $system) = (split ' ', slurp_file("/proc/$pid/stat") =~ s/.*\)//sr)[ 11, 12 ];
    return ($user + $system) / sysconf(_SC_CLK_TCK);
}

sub under_cap {
    my ($call, $timeout) = @_;
    my $connection = Connection->new($node);
    $connection->ask("$outcome; SELECT 'a' <~> 'b'::text");
    my ($pid, $kilobytes) = split /[|\n]/, $connection->ask(
        q{SELECT pg_backend_pid(), substring(pg_read_file('/proc/self/status') FROM 'VmSize:\s*(\d+)')});
    system('prlimit', "--pid=$pid", '--as=' . ($kilobytes + 1024 * $MOST_MEGABYTES) * 1024) == 0 or die 'prlimit failed';
    my $start = processor_seconds($pid);
    my $result = $connection->ask("SET statement_timeout = '$timeout'; SELECT pg_temp.outcome('$call')");
    my $seconds = processor_seconds($pid) - $start;
    $connection->close;
    chomp $result;
    note sprintf '%s: %s after %.2f s', $call, $result, $seconds;
    return ($result, $seconds);
}

for my $call (@calls) {
    my ($result, $seconds) = under_cap($call, '300ms');
    ok($result =~ /^a value|statement timeout|too (long|large) to compare/ && $seconds < $MOST_SECONDS, $call)
      or diag "$result after $seconds s";
}

# With time enough, what is linear ends within the cap, and what is quadratic is refused.
for (['metric_angle(a, b) FROM hex', 'a value'], ['metric_angle(a, b) FROM chinese', 'a value'],
    ['metric_jaro_winkler(a, b) FROM chinese', 'a value'], ['metric_jaccard(a, b) FROM texts', 'a value'],
    [q{metric_levenshtein(a, overlay(overlay(a PLACING ''x'' FROM 9) PLACING ''x'' FROM 16000000)) FROM hex}, 'a value'],
    (map { [ "metric_$_(a, b) FROM hex", 'strings are too long to compare' ] }
        qw(levenshtein levenshtein_similarity osa damerau ratio prefix)),
    ['metric_hausdorff(a, b) FROM polygons', 'point sets are too large to compare'])
{
    is((under_cap($_->[0], '60s'))[0], $_->[1], "$_->[0] gives: $_->[1]");
}
done_testing();
