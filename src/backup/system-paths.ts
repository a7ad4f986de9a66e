// What services mount of the host that is the host's own, and no data of theirs.

import { isInside } from "../core/paths.ts";

/** These hold programs and settings, and reading them does no harm. */
const READABLE_TREES =
  "/bin /boot /lib /lib64 /sbin /usr/bin /usr/lib /usr/lib64 /usr/libexec /usr/sbin /usr/share/zoneinfo /usr/share/ca-certificates /usr/share/fonts /etc/ssl/certs /etc/pki/ca-trust".split(
    " ",
  );
const READABLE_FILES = "localtime timezone TZ machine-id hostname hosts resolv.conf os-release passwd group"
  .split(" ")
  .map((name) => `/etc/${name}`);
/** Through these, a container can act on the host or on other containers. */
const LIVE_TREES =
  "/dev /proc /sys /run /var/run /var/lib/docker /var/lib/containers /var/lib/containerd /tmp/.X11-unix".split(" ");
/** A service may well have a folder of its own in one of these. */
const WHOLE_FOLDERS = "/ /etc /usr /var /var/lib /var/log /tmp /var/tmp".split(" ");
/** Where desktops mount removable disks. */
const DISKS = "/run/media";

export function isHarmlessToRead(path: string): boolean {
  return READABLE_FILES.includes(path) || READABLE_TREES.some((tree) => isInside(path, tree));
}

export function isSystemPath(path: string): boolean {
  const isLive = LIVE_TREES.some((tree) => isInside(path, tree)) && !isInside(path, DISKS);
  return isLive || isHarmlessToRead(path) || WHOLE_FOLDERS.includes(path) || /\.sock(et)?$/.test(path);
}
