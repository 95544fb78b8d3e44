#!/bin/sh
# Copies sfft-gather to a Pluto and starts it there. docs/gather.md explains the choices.
set -eu

usage() {
    cat >&2 <<'END'
Usage: firmware_notes/install.sh [--at-boot | --remove] [--check-key] ADDRESS [OPTION...]
Copies build/sfft-gather-armhf to the Pluto at the IPv4 ADDRESS, and starts it with the OPTIONs.
Only this computer may connect to it, unless they include --allow.
  --at-boot    keep it in the radio's flash, and start it at every boot too
  --remove     stop it, and take it off the radio
  --check-key  have ssh check the radio's host key even on the radio's own USB cable
END
    exit 2
}

fail() {
    echo "install.sh: $1" >&2
    exit 1
}

# Whether Linux reaches this address with no router, through a Pluto's USB interface. The address
# alone does not tell, since many routers have a Pluto's 192.168.2.1.
is_on_usb_cable() {
    link=$(ip route get "$1" 2>/dev/null | sed -n '1s/^[0-9.]* dev \([^ ]*\) .*/\1/p')
    usb=/sys/class/net/$link/device/..
    [ "$(cat "$usb/idVendor" "$usb/idProduct" 2>/dev/null | tr -d '\n')" = 0456b673 ]
}

here=$(dirname "$0")
program=${SFFT_GATHER:-$here/../build/sfft-gather-armhf}
action=once
check_key=false
while :; do
    case ${1-} in
    --at-boot | --remove) action=${1#--} ;;
    --check-key) check_key=true ;;
    *) break ;;
    esac
    shift
done
case ${1-} in '' | *[!0-9.]*) usage ;; esac
address=$1
shift
for word in "$@"; do # They pass through the radio's shell.
    case $word in '' | *[!A-Za-z0-9./:=_-]*) fail "'$word' is not an option of sfft-gather" ;; esac
done
[ "$action" != remove ] || program=/dev/null
[ -r "$program" ] || fail "$program is missing: run make firmware"

# A stock radio makes a new host key at every boot. Off its cable, though, an unchecked key could
# send the password to an impostor.
key_options='-o StrictHostKeyChecking=ask'
if ! $check_key && is_on_usb_cable "$address"; then
    key_options='-o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null'
fi

# One connection carries the radio's script and then the program, so the password is asked once.
# Whatever the user's own SSH settings say, neither the agent nor the display is forwarded.
script=$here/on_pluto.sh
size() { wc -c <"$1" | tr -d ' '; }
cat "$script" "$program" | ssh -a -x $key_options \
    -o LogLevel=ERROR -o ConnectTimeout=10 "root@$address" \
    "dd bs=1 count=$(size "$script") of=/tmp/sfft-gather.sh 2>/dev/null &&
     sh /tmp/sfft-gather.sh $action $(size "$program") --listen $address:30432 $*"
