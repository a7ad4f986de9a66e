import type { HttpMiddleware } from "../../../generated/documents/traefik-dynamic.ts";
import { type Need, orderNeeds, secretPath, Text } from "../../core/text.ts";

/** A secret. Use it as an environment value or in a file; its value is read only when the stack is deployed. */
export class Secret extends Text {
  /** @internal */
  constructor(
    readonly name: string,
    needs: readonly Need[] = [],
  ) {
    super([{ secret: name }], needs);
  }

  /** The path of a file that holds it, for `_FILE` variables. A service that uses this path is given the file. */
  get file(): Text {
    return new Text([secretPath(this.name)], [...this.needs, { kind: "file", secret: this.name }]);
  }

  override after(...services: readonly { readonly name: string }[]): Secret {
    return new Secret(this.name, [...this.needs, ...orderNeeds(services)]);
  }
}

export interface JobHandle {
  readonly name: string;
}

export interface ServiceHandle {
  /** Its name in the Compose project. */
  readonly name: string;
  /** One of its ports, as the target of a route. */
  port(port: number): Port;
  /**
   * Offers a port to other services. The service gets a network of its own, and whoever uses the address joins that
   * network and waits until the service is healthy.
   */
  offer(port: number): Address;
  /** The same, under a name that nothing has by chance, for a client that is also on a network of strangers. */
  offerByFullName(port: number): Address;
}

export interface Port {
  readonly service: string;
  readonly number: number;
}

export interface Address {
  readonly host: Text;
  readonly port: number;
  /** The engine's name for that network, for containers that the stack does not start itself. */
  readonly network: string;
}

export interface ResourceHandle {
  readonly resource: string;
}

export interface VolumeHandle {
  readonly name: string;
}

export interface NetworkHandle {
  readonly name: string;
}

export interface ProxyHandle {
  readonly name: string;
}

export interface CertificateAuthority {
  /** Its own certificate, for clients to trust. */
  readonly certificate: Secret;
  issue(name: string, hosts: readonly string[]): { readonly certificate: Secret; readonly key: Secret };
}

/** A service of another stack's. */
export interface SharedHandle<Details = unknown> {
  /** What this stack calls it. */
  readonly name: string;
  readonly details: Details;
  /** Whoever uses it joins the network that leads to the service. */
  readonly host: Text;
}

/** What a route takes as its `login`. */
export interface LoginHandle {
  /** The service that the proxy asks about each request, if there is one in the stack. */
  readonly asks?: Port;
  /** `origin` is the URL at which the proxy reaches that service. */
  readonly middleware: (origin: string) => HttpMiddleware<Text>;
}
