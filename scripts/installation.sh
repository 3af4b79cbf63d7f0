# shellcheck shell=bash
# Sourced by sandbox.sh. Compiles the extension for a server, and makes private installations of
# that server which have it. Nothing is written to the server's own folders.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# Version 1.0, from which every later one must upgrade.
released_commit=7e37cfdc61776a090730d1a6113f2ab3411178af

# Names a folder of build/, as objects serve only the server they were compiled for. Takes pg_config.
build_name() {
    local version identity
    version=$("$1" --version | sed 's/[^0-9]*\([0-9]*\).*/\1/')
    identity=$("$1" | md5sum)
    echo "postgresql-$version-${identity:0:8}"
}

# Brings a copy of the sources up to date, and keeps its objects. Takes the folder.
copy_sources() {
    mkdir -p "$1"
    rsync --recursive --links --perms --checksum --delete --exclude=/.git --exclude-from="$root/.gitignore" \
        "$root/" "$1"
}

# Unpacks the released sources, once. Takes the folder. Fails if the history does not have them.
unpack_release() {
    [[ ! -d $1 ]] || return 0
    if ! git -C "$root" cat-file -e $released_commit 2>/dev/null; then
        [[ $(git -C "$root" rev-parse --is-shallow-repository) == true ]] || return 1
        git -C "$root" fetch -q --depth=1 origin $released_commit || return 1
    fi
    rm -rf "$1.partial" && mkdir -p "$1.partial" &&
        git -C "$root" archive $released_commit | tar -x -C "$1.partial" && mv "$1.partial" "$1"
}

# Takes pg_config, a folder of sources and make's arguments. A server's compilers may lie beside it.
make_for() {
    PATH=$("$1" --bindir):$PATH make -s -C "$2" PG_CONFIG="$1" "${@:3}"
}

# conda-forge's server does not look beside its program, but in the folders that were written into it
# when it was installed. The installer pads each with zeros, which leave room for a longer path.
# Takes pg_config and the folder of a private installation.
redirect_conda_server() {
    local folder
    for folder in "$("$1" --pkglibdir)" "$("$1" --sharedir)"; do
        OLD=$folder NEW=$2$folder perl -0777 -pi -e '
            my $padded = pack "a" . length("$ENV{NEW}\0"), $ENV{OLD};
            s/\Q$padded\E/$ENV{NEW}\0/g or die "cannot point the server at $ENV{NEW}\n"' "$2$("$1" --bindir)/postgres"
    done
}

# Takes pg_config, a folder of sources and a new folder, under which the server's paths are repeated.
# A server finds its files relative to its program, so links will do for all but the programs that
# look for one another.
install_privately() {
    local pg_config=$1 sources=$2 destination=$3 programs folder
    programs=$("$pg_config" --bindir)
    make_for "$pg_config" "$sources" -j"$(nproc)"
    (
        umask 022
        for folder in "$programs" "$("$pg_config" --pkglibdir)" "$("$pg_config" --sharedir)"; do
            mkdir -p "$destination$folder"
            cp --recursive --symbolic-link "$folder/." "$destination$folder"
        done
        cp --remove-destination "$programs"/{postgres,initdb,pg_ctl,pg_upgrade} "$destination$programs"
        [[ ! -d $programs/../conda-meta ]] || redirect_conda_server "$pg_config" "$destination"
        # The server may have a metricidx of its own.
        find "$destination" -type l -name 'metricidx*' -delete
        make_for "$pg_config" "$sources" install DESTDIR="$destination"
    )
}
