#!/bin/sh
# Runs on the Pluto, in BusyBox's shell. install.sh sends it there, with the program as its input.
#   on_pluto.sh once | at-boot | remove  SIZE  [OPTION...]
#   on_pluto.sh boot  [OPTION...]
set -eu

flash=/mnt/jffs2
kept=$flash/sfft-gather
autorun=$flash/autorun.sh
program=/tmp/sfft-gather
log=/tmp/sfft-gather.log
pid_file=/tmp/sfft-gather.pid

fail() {
    echo "sfft-gather on the Pluto: $1" >&2
    exit 1
}

is_running() {
    [ -f $pid_file ] && grep -qs sfft-gather "/proc/$(cat $pid_file)/cmdline"
}

# Repeats a command for up to ten seconds, until it succeeds.
await() {
    tries=100
    until "$@"; do
        [ $((tries -= 1)) -gt 0 ] || return 1
        sleep 0.1
    done
}

has_ended() { ! is_running; }
has_answered() { [ -s $log ]; }

stop() {
    has_ended || kill "$(cat $pid_file)"
    await has_ended || fail "the copy that is running does not end: restart the radio"
}

# The program's first line says either where it serves or why it cannot.
start() {
    : >$log
    (trap '' HUP && exec $program "$@") </dev/null >>$log 2>&1 &
    echo $! >$pid_file
    await has_answered && grep '^Serving on' $log
}

receive() {
    cat >$program.new
    [ "$(wc -c <$program.new)" -eq "$1" ] || fail "the program came incomplete: try again"
    chmod +x $program.new
    stop
    mv $program.new $program
}

check_flash() {
    [ -f /etc/init.d/S98autostart ] ||
        fail "this firmware starts nothing at boot: update it to v0.37 or later"
    grep -q " $flash " /proc/mounts ||
        fail "$flash is not mounted: run device_format_jffs2 on the radio, and restart it"
}

# Writes the owner's autorun.sh without our line, and with the line $1 if one is given. That goes
# before the owner's commands, because those may never return.
rewrite_autorun() {
    [ -f $autorun ] || echo '#!/bin/sh' >$autorun
    {
        sed -n '1{/^#!/p;}' $autorun
        [ $# -eq 0 ] || echo "$1"
        sed -e '1{/^#!/d;}' -e "\\|$kept/on_pluto.sh|d" $autorun
    } >$autorun.new
    chmod +x $autorun.new
    mv $autorun.new $autorun
}

forget() {
    if grep -qs "$kept/on_pluto.sh" $autorun; then rewrite_autorun; fi
    rm -rf $kept
}

keep() {
    forget # The flash has no room for two copies.
    if ! { mkdir $kept && cp $program $kept && cp "$0" $kept/on_pluto.sh; }; then
        rm -rf $kept
        fail "it runs, but does not fit into $flash: make room there"
    fi
    rewrite_autorun "sh $kept/on_pluto.sh boot $* &"
    sync
    echo "It will start at every boot."
}

action=$1
shift
case $action in
once | at-boot)
    [ "$action" = once ] || check_flash
    size=$1
    shift
    case " $*" in
    *" --allow"* | *" --serial"*) installer= ;;
    *)
        connection=${SSH_CONNECTION-}
        installer=${connection%% *}
        [ -n "$installer" ] || fail "the SSH server does not tell your address: give --allow"
        # The radio's own address is where an SSH tunnel comes from.
        set -- "$@" --allow "$installer" --allow 127.0.0.1
        ;;
    esac
    receive "$size"
    start "$@" || fail "it did not start. $(cat $log)"
    [ -z "$installer" ] || echo "Of other computers, only $installer may connect."
    [ "$action" = once ] || keep "$@"
    ;;
boot)
    cp $kept/sfft-gather $program
    # The radio's address may not be up yet.
    for _ in 1 2 3 4 5 6 7 8 9 10; do
        start "$@" && exit
        sleep 2
    done
    exit 1
    ;;
remove)
    stop
    forget
    rm -f $program $pid_file $log
    echo "Removed."
    ;;
esac
