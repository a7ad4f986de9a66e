/** Where a stack is deployed. */
export interface Destination {
  /** An address such as `ssh://user@host`, or a Docker context. By default, the engine that `docker` would use. */
  readonly host?: string;
  /** That engine is a Swarm manager, and the stack spans its swarm. */
  readonly swarm?: boolean;
}

/** Whether an address is that of another machine, where this one's folders are not. */
export function isRemote(url: string): boolean {
  return /^(ssh|tcp):\/\//.test(url) && !/^tcp:\/\/(localhost|127\.[\d.]+|\[::1\])(:|\/|$)/.test(url);
}
