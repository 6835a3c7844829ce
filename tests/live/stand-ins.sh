#!/usr/bin/env bash
# Builds one image that stands in for both the official Python and Mosquitto images, from
# Debian's packages, for machines that cannot pull. It holds Cellpact's dependencies as wheels,
# so that the Dockerfile builds with no network. Run it as root, on Debian, from the checkout.
#
#   tests/live/stand-ins.sh IMAGE PYTHON
set -euo pipefail
image=$1 python=$2

. /etc/os-release
mirror=$(apt-get indextargets --format '$(REPO_URI)' "Release: $VERSION_CODENAME" | sed -n 1p)
root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"

debootstrap --variant=minbase --include=python3-venv,python-is-python3,mosquitto,mosquitto-clients \
    "$VERSION_CODENAME" "$root" "$mirror"
version=$(chroot "$root" python -c 'import sys; print("%d.%d" % sys.version_info[:2])')
"$python" -m pip download --quiet --dest "$root/wheels" --python-version "$version" \
    --only-binary :all: . hatchling
rm -rf "$root"/var/cache/apt "$root"/var/lib/apt/lists "$root"/usr/share/{doc,locale,man}

tar -C "$root" -c . | docker import \
    --change 'ENV PATH=/usr/sbin:/usr/bin PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels' - "$image"
