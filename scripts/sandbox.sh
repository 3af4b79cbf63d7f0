# shellcheck shell=bash
# Sourced by the other scripts. Builds the extension and runs it in a throw-away PostgreSQL, which
# listens only on a private socket. Nothing is installed into the system's PostgreSQL: Debian's
# extension_destdir setting points the server at a staged copy.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# The server refuses to run as root.
as_server() {
    if [[ $EUID == 0 ]]; then
        (cd "$sandbox" && runuser -u postgres -- "$@")
    else
        (cd "$sandbox" && "$@")
    fi
}

sandbox_remove() {
    if [[ -f $sandbox/data/postmaster.pid ]]; then
        as_server "$bindir/pg_ctl" -D "$sandbox/data" -m immediate -s stop || true
    fi
    rm -rf "$sandbox"
}

# Takes the purposes of scripts/setup.
sandbox_prepare() {
    PG_CONFIG=$("$root/scripts/setup" "$@")
    bindir=$("$PG_CONFIG" --bindir)
    sandbox=$(mktemp -d "${TMPDIR:-/tmp}/metricidx.XXXXXX")
    trap sandbox_remove EXIT
    trap 'exit 130' INT TERM HUP
    echo "Building metricidx" >&2
    make -s -C "$root" -j"$(nproc)" PG_CONFIG="$PG_CONFIG"
    (umask 022 && make -s -C "$root" install PG_CONFIG="$PG_CONFIG" DESTDIR="$sandbox/stage")
    echo "extension_destdir = '$sandbox/stage'" >"$sandbox/extension.conf"
    [[ $EUID != 0 ]] || chown -R postgres "$sandbox"
    # Whatever points a client at the user's own server must not reach ours, or the reverse.
    unset PGHOSTADDR PGSERVICE PGOPTIONS PGDATA PGSSLMODE PGCLIENTENCODING
    export PG_CONFIG PATH="$bindir:$PATH"
    export PGHOST=$sandbox PGPORT=5432 PGUSER=postgres PGDATABASE=postgres
}

# Takes lines of postgresql.conf.
sandbox_start() {
    as_server "$bindir/initdb" -D "$sandbox/data" -U postgres -A trust -E UTF8 --no-locale -N >/dev/null
    printf '%s\n' "include '$sandbox/extension.conf'" "listen_addresses = ''" "port = $PGPORT" \
        "unix_socket_directories = '$sandbox'" "$@" >>"$sandbox/data/postgresql.conf"
    as_server "$bindir/pg_ctl" -D "$sandbox/data" -l "$sandbox/server.log" -s -w start ||
        { cat "$sandbox/server.log" >&2 && return 1; }
}

# Builds a target of CMakeLists.txt in build/NAME. Takes the name, the target and CMake's options.
core_build() {
    cmake -S "$root" -B "$root/build/$1" "${@:3}" >/dev/null
    cmake --build "$root/build/$1" -j"$(nproc)" --target "$2" >/dev/null
}

# Runs TAP tests on a copy, as the server's user may be unable to read the checkout.
sandbox_prove() {
    local tools
    tools=$(dirname "$("$PG_CONFIG" --pgxs)")/../test
    cp -r "$root/test" "$root/docs" "$root/examples" "$root/README.md" "$sandbox/"
    [[ $EUID != 0 ]] || chown -R postgres "$sandbox"
    as_server env -u PGUSER -u PGHOST -u PGPORT PATH="$PATH" TESTDIR="$sandbox" TESTLOGDIR="$sandbox/tmp_check/log" \
        TESTDATADIR="$sandbox/tmp_check" TEMP_CONFIG="$sandbox/extension.conf" PG_REGRESS="$tools/regress/pg_regress" \
        prove -j"$(nproc)" --timer -I "$tools/perl" -I test/tap/lib "${@#"$root/"}" || {
        tail -n 25 "$sandbox"/tmp_check/log/regress_log_* >&2
        return 1
    }
}
