# Servers that run the released code. scripts/test builds it for each test that uses this module.
package Released;

use strict;
use warnings;
use Exporter 'import';
use Metricidx;
use Test::More;

our @EXPORT = qw($RELEASED_VERSION skip_all_without_release start_released_node);

our $RELEASED_VERSION = '1.0';

sub skip_all_without_release {
    return if $ENV{RELEASED_BINDIR};
    my $reason = 'the released code is built from the git history, which this copy lacks';
    die "$reason\n" if $ENV{CI};
    plan skip_all => $reason;
}

# Like start_node. Once it is stopped, the node starts again with the current code.
sub start_released_node {
    local $ENV{PATH} = "$ENV{RELEASED_BINDIR}:$ENV{PATH}";
    return start_node(@_);
}

1;
