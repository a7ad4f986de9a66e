import { interpolated } from "homeport";
import { expect, test } from "vitest";
import { mistakesOf, planOf } from "../support/plans.ts";

const image = "app";
const subnet = "172.30.0.0/24";
const lan = (pool, more) => ({ ipam: { config: [{ subnet, ...pool }] }, ...more });
const dual = { enable_ipv6: true, ipam: { config: [{ subnet }, { subnet: "fd00:1::/64" }] } };
const at = (address, network = "lan") => ({
  image,
  networks: { [network]: { [/^f/.test(address) ? "ipv6_address" : "ipv4_address"]: address } },
});
const fixed = (address, network) => (stack) => [stack.network("lan", network), stack.service("a", at(address))];
const twoNetworks = (first, second) => (stack) => {
  stack.network("one", first);
  stack.network("two", second);
  stack.service("a", { image, networks: ["one", "two"] });
};

test.each([
  ["172.30.1.5", lan(), '"a" has the address 172.30.1.5 on the network "lan", which is outside 172.30.0.0/24'],
  ["fd00:2::5", dual, "which is outside fd00:1::/64"],
  ["172.30.0.0", lan(), "which is the network's own"],
  ["fd00:1::", dual, "which is the network's own"],
  ["172.30.0.255", lan(), "which is its broadcast address"],
  ["172.30.0.1", lan(), "which is its gateway's"],
  ["fd00:1:0:0::0001", dual, "which is its gateway's"],
  ["172.30.0.9", lan({ gateway: "172.30.0.9" }, { driver: "macvlan" }), "which is its gateway's"],
  ["172.30.0.9", lan({ aux_addresses: { nas: "172.30.0.9" } }), 'which is its auxiliary address "nas"'],
  ["172.30.0.5/24", lan(), 'services.a.networks.lan.ipv4_address is not an IPv4 address: "172.30.0.5/24"'],
  ["172.30.0.256", { external: true }, "is not an IPv4 address"],
  ["::5", dual, "is not an IPv4 address"],
  ["${IP}", lan(), 'use interpolated("${IP}")'],
  ["172.30.0.5", lan({ subnet: "172.30.0.0" }), 'has the subnet "172.30.0.0", which is not one such as'],
  ["172.30.0.5", lan({ gateway: "172.31.0.1" }), 'has the gateway "172.31.0.1", which is not in its subnet'],
  ["172.30.0.5", lan({ ip_range: "172.31.0.0/25" }), 'has the ip_range "172.31.0.0/25", which is not in its subnet'],
  ["172.30.0.5", lan({ aux_addresses: { nas: "10.0.0.1" } }), 'has the auxiliary address "10.0.0.1"'],
  ["172.30.0.5", { ipam: { config: { subnet } } }, "networks.lan.ipam.config must be a list"],
])("%s on %j is one mistake", (address, network, message) => {
  expect(mistakesOf(fixed(address, network))).toEqual([expect.stringContaining(message)]);
});

test.each([
  ["172.30.0.2", lan()],
  ["::ffff:172.30.0.2", lan()],
  ["", lan()],
  ["fd00:1::ffff:ffff:ffff:ffff", dual],
  ["172.30.0.255", lan({ subnet: "172.30.0.0/16" })],
  ["172.30.0.200", lan({ ip_range: "172.30.0.0/25" })],
  ["172.30.0.1", lan({ ip_range: "172.30.0.128/25" })],
  ["172.30.0.1", lan({ gateway: "172.30.0.254" })],
  ["172.30.0.1", lan({}, { driver: "macvlan" })],
  [
    "172.30.0.1",
    lan({}, { internal: true, driver_opts: { "com.docker.network.bridge.gateway_mode_ipv4": "isolated" } }),
  ],
  ["172.30.0.1", lan({ subnet: "172.30.0.0/31" })],
  ["10.1.0.5", { ipam: { config: [{ subnet }, { subnet: "10.1.0.0/24" }] } }],
  ["10.1.0.5", { ipam: { driver: "dhcp", config: [{ subnet }] } }],
  ["10.1.0.5", lan({ subnet: "0.0.0.0/24" })],
  ["10.1.0.5", { external: true }],
])("%s on %j is sound", (address, network) => {
  expect(planOf(fixed(address, network)).warnings).toEqual([]);
});

test.each([
  ["172.30.0.5", {}, 4],
  ["fd00:1::5", lan(), 6],
])("%s on a network with no such subnet is a warning, since newer engines may take it", (address, network, family) => {
  expect(planOf(fixed(address, network)).warnings).toMatchObject([
    { message: `"a" has the address ${address} on the network "lan", which has no IPv${family} subnet` },
  ]);
});

test.each([
  [
    "two services with one address",
    (s) => [fixed("fd00:1::5", { external: true })(s), s.service("b", at("fd00:1:0::5"))],
    '"b" has the address fd00:1:0::5 on the network "lan", which "a" already has at HERE',
  ],
  [
    "two containers of a service with one address",
    (s) => [fixed("172.30.0.5", lan())(s), s.patch("a", { deploy: { replicas: 2 } })],
    "which its 2 containers cannot share",
  ],
  [
    "two networks that overlap",
    twoNetworks(lan(), lan({ subnet: "172.30.0.0/16" })),
    'the subnet 172.30.0.0/16 of "two" overlaps 172.30.0.0/24 of "one"',
  ],
])("%s is one mistake", (_, define, message) => {
  expect(mistakesOf(define)).toEqual([expect.stringContaining(message)]);
});

test.each([
  ["a job's address, used again", (s) => [fixed("172.30.0.5", lan())(s), s.job("b", at("172.30.0.5"))]],
  [
    "the address of a service that is not deployed",
    (s) => [fixed("172.30.0.5", lan())(s), s.service("b", { ...at("172.30.0.5"), profiles: ["off"] })],
  ],
  ["two ranges of one subnet", twoNetworks(lan({ ip_range: "172.30.0.0/25" }), lan({ ip_range: "172.30.0.128/25" }))],
  ["the subnet of a network that is not used", (s) => [fixed("172.30.0.5", lan())(s), s.network("idle", lan())]],
  ["a variable that is left for Compose", fixed(interpolated("${IP}"), lan()), { keepVariables: true }],
  ["an address in a swarm, which ignores it", fixed("10.1.0.5", lan()), { swarm: true }],
])("%s is no mistake", (_, define, options) => {
  expect(mistakesOf(define, options)).toEqual([]);
});
