#!/bin/sh
# Follow the README on a new Debian system: scripts/try_debian.sh ROOT, as root.
set -eu
root=$1
rm -rf "$root/netrel"
mkdir "$root/netrel"
git -c safe.directory="$PWD" archive HEAD | tar -x -C "$root/netrel"

# Trust what the host trusts, so that pip works behind a proxy that inspects TLS.
cp /etc/ssl/certs/ca-certificates.crt "$root/etc/host-ca.crt"

# The mounts live in a namespace of their own, and vanish with it.
unshare --mount sh -euc '
    mount -t proc proc "$1/proc"
    mount --rbind /dev "$1/dev"
    chroot "$1" env -i HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin:/sbin:/bin \
        PIP_CERT=/etc/host-ca.crt make -C /netrel demo test
' sh "$root"
