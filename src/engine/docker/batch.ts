import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";

interface Options {
  /** How many milliseconds a request waits for others. */
  readonly linger?: number;
  /** How many calls may be under way at once. */
  readonly concurrency?: number;
}

/**
 * Gathers the requests that are made together into one call. A request that arrives during a call waits for the next,
 * so its answer is never older than the request.
 */
export function batched<Request, Answer>(
  call: (requests: Request[]) => Promise<Answer>,
  { linger = 0, concurrency = 1 }: Options = {},
): (request: Request) => Promise<Answer> {
  let open: { requests: Request[]; answer: Promise<Answer> } | undefined;
  const limit = pLimit(concurrency);
  return (request) => {
    if (!open) {
      const requests: Request[] = [];
      const answer = sleep(linger).then(() =>
        limit(() => {
          open = undefined;
          return call(requests);
        }),
      );
      open = { requests, answer };
    }
    open.requests.push(request);
    return open.answer;
  };
}
