/** Ends a turn, so that those who wait for it may go on. */
export type EndTurn = () => void;

/** Lets work run side by side, except that each piece waits for the earlier ones whose claim conflicts with its own. */
export class Turns<Claim> {
  readonly #open = new Set<{ readonly claim: Claim; readonly ended: Promise<void> }>();

  constructor(private readonly conflict: (one: Claim, other: Claim) => boolean) {}

  async take(claim: Claim): Promise<EndTurn> {
    const earlier = [...this.#open].filter((other) => this.conflict(claim, other.claim));
    let end = (): void => {};
    const turn = { claim, ended: new Promise<void>((resolve) => (end = resolve)) };
    this.#open.add(turn);
    await Promise.all(earlier.map(({ ended }) => ended));
    return () => {
      this.#open.delete(turn);
      end();
    };
  }
}
