import { type NetworkInterfaceInfo, networkInterfaces } from "node:os";

/** Containers, virtual machines and VPNs, which the rest of a room cannot reach. */
const VIRTUAL = /docker|^br-|bridge|veth|virbr|vmnet|vbox|virtualbox|vmware|^u?tun|^tap|^wg|tailscale|^zt/i;

export function isEverywhere(host: string): boolean {
  return host === "0.0.0.0" || host === "::";
}

/** This machine's IPv4 addresses, the likeliest to be on the room's network first. */
export function networkAddresses(
  interfaces: NodeJS.Dict<NetworkInterfaceInfo[]> = networkInterfaces(),
): string[] {
  return Object.entries(interfaces)
    .flatMap(([name, addresses = []]) => addresses.map((info) => ({ ...info, name })))
    .filter(({ family, internal }) => family === "IPv4" && !internal)
    .map(({ name, address }) => ({
      address,
      doubt: VIRTUAL.test(name) ? 2 : Number(address.startsWith("169.254.")),
    }))
    .sort((a, b) => a.doubt - b.doubt)
    .map(({ address }) => address);
}
