# shellcheck shell=bash
# Sourced by the other scripts. Builds the extension and runs it in a throw-away PostgreSQL, which
# listens only on a private socket. Nothing is installed into the system's PostgreSQL.

# shellcheck source=scripts/installation.sh
source "$(dirname "${BASH_SOURCE[0]}")/installation.sh"

oldest_version=15
system_path=$PATH

# The server refuses to run as root.
as_server() {
    if [[ $EUID == 0 ]]; then
        (cd "$sandbox" && runuser -u postgres -- "$@")
    else
        (cd "$sandbox" && "$@")
    fi
}

sandbox_hand_over() {
    [[ $EUID != 0 ]] || chown -R --no-dereference postgres "$sandbox"
}

sandbox_remove() {
    if [[ -f $sandbox/data/postmaster.pid ]]; then
        as_server "$bindir/pg_ctl" -D "$sandbox/data" -m immediate -s stop || true
    fi
    rm -rf "$sandbox"
}

# Takes the arguments of scripts/setup. Sets `sources` to the folder in which the extension is built:
# the checkout itself for Debian's default server, and otherwise a copy under build/.
sandbox_prepare() {
    local chosen=${PG_CONFIG:-}
    PG_CONFIG=$("$root/scripts/setup" "$@")
    sources=$root
    if [[ -n $chosen || $PG_CONFIG != /usr/lib/postgresql/* ]]; then
        sources=$root/build/$(build_name "$PG_CONFIG")
        copy_sources "$sources"
    fi
    sandbox=$(mktemp -d "${TMPDIR:-/tmp}/metricidx.XXXXXX")
    bindir=$sandbox/stage$("$PG_CONFIG" --bindir)
    trap sandbox_remove EXIT
    trap 'exit 130' INT TERM HUP
    echo "Building metricidx for $("$PG_CONFIG" --version)" >&2
    install_privately "$PG_CONFIG" "$sources" "$sandbox/stage"
    sandbox_hand_over
    # Whatever points a client at the user's own server must not reach ours, or the reverse.
    unset PGHOSTADDR PGSERVICE PGOPTIONS PGDATA PGSSLMODE PGCLIENTENCODING
    export PG_CONFIG PATH="$bindir:$PATH"
    export PGHOST=$sandbox PGPORT=5432 PGUSER=postgres PGDATABASE=postgres
}

# Takes lines of postgresql.conf.
sandbox_start() {
    as_server "$bindir/initdb" -D "$sandbox/data" -U postgres -A trust -E UTF8 --no-locale -N >/dev/null
    printf '%s\n' "listen_addresses = ''" "port = $PGPORT" \
        "unix_socket_directories = '$sandbox'" "$@" >>"$sandbox/data/postgresql.conf"
    as_server "$bindir/pg_ctl" -D "$sandbox/data" -l "$sandbox/server.log" -s -w start ||
        { cat "$sandbox/server.log" >&2 && return 1; }
}

# Builds a target of CMakeLists.txt in build/NAME. Takes the name, the target and CMake's options.
core_build() {
    # CMake would find another server's libraries through the PATH.
    PATH=$system_path cmake -S "$root" -B "$root/build/$1" "${@:3}" >/dev/null
    PATH=$system_path cmake --build "$root/build/$1" -j"$(nproc)" --target "$2" >/dev/null
}

# Installs the released code beside the current, for test/tap/lib/Released.pm.
sandbox_add_release() {
    local folder
    folder=$root/build/released-${released_commit:0:7}-$(build_name "$PG_CONFIG")
    [[ ! -d $sandbox/released ]] || return 0
    unpack_release "$folder" || return 0 # the tests then skip, or fail in CI
    echo "Building the released metricidx" >&2
    WERROR='' install_privately "$PG_CONFIG" "$folder" "$sandbox/released"
    RELEASED_BINDIR=$sandbox/released$("$PG_CONFIG" --bindir)
    export RELEASED_BINDIR
}

# Installs the extension for the oldest server too, from which pg_upgrade can start. Debian's would not
# do: it may hold fixes to the catalog that a conda-forge server of a later version does not know yet.
sandbox_add_old_server() {
    local pg_config folder
    [[ ! -d $sandbox/old ]] || return 0
    pg_config=$("$root/scripts/conda-postgres" $oldest_version)
    folder=$root/build/$(build_name "$pg_config")
    copy_sources "$folder"
    install_privately "$pg_config" "$folder" "$sandbox/old"
    OLD_SERVER=$sandbox/old$(dirname "$("$pg_config" --bindir)")
    export OLD_SERVER
}

# Takes pg_config.
test_tools() {
    echo "$(dirname "$("$1" --pgxs)")/../test"
}

# Runs TAP tests on a copy, as the server's user may be unable to read the checkout.
sandbox_prove() {
    local tests=("${@#"$root/"}") tools modules
    tools=$(test_tools "$PG_CONFIG")
    modules=$tools/perl
    # conda-forge leaves the Perl modules out. Debian's can drive other versions too.
    [[ -d $modules ]] || modules=$(test_tools "$(env -u PG_CONFIG "$root/scripts/setup")")/perl
    if (cd "$root" && grep -q '^use Released' "${tests[@]}"); then sandbox_add_release; fi
    if (cd "$root" && grep -q OLD_SERVER "${tests[@]}"); then sandbox_add_old_server; fi
    cp -r "$root/test" "$root/docs" "$root/examples" "$root/README.md" "$sandbox/"
    sandbox_hand_over
    as_server env -u PGUSER -u PGHOST -u PGPORT PATH="$PATH" TESTDIR="$sandbox" TESTLOGDIR="$sandbox/tmp_check/log" \
        TESTDATADIR="$sandbox/tmp_check" PG_REGRESS="$tools/regress/pg_regress" \
        prove -j"$(nproc)" --timer -I "$modules" -I test/tap/lib "${tests[@]}" || {
        tail -n 25 "$sandbox"/tmp_check/log/regress_log_* >&2
        return 1
    }
}
