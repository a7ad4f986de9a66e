// The containerd store does not tell a loaded image from a pulled one, so homeport asks Docker Hub about the lab's images when it
// locks them. Here that name is not found, and no request leaves the machine.
const dns = require("node:dns");

dns.lookup = new Proxy(dns.lookup, {
  apply(lookup, _, [hostname, ...rest]) {
    if (!/(^|\.)docker\.io$/.test(hostname)) return lookup(hostname, ...rest);
    process.nextTick(rest.at(-1), Object.assign(new Error(`no test may reach ${hostname}`), { code: "ENOTFOUND" }));
  },
});
