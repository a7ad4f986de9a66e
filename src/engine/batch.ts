import { setTimeout as sleep } from "node:timers/promises";

interface Options {
  /** How many milliseconds a request waits for company. */
  readonly linger?: number;
  /** How many calls may be under way at once. */
  readonly lanes?: number;
}

/**
 * Gathers the requests that are made together into one call. A request that arrives during a call waits for the next,
 * so its answer is never older than the request.
 */
export function batched<Request, Answer>(
  call: (requests: Request[]) => Promise<Answer>,
  { linger = 0, lanes = 1 }: Options = {},
): (request: Request) => Promise<Answer> {
  let open: { requests: Request[]; answer: Promise<Answer> } | undefined;
  const latest: Promise<unknown>[] = [];
  return (request) => {
    if (!open) {
      const requests: Request[] = [];
      const lane = latest.length < lanes ? undefined : latest.shift();
      const answer = Promise.allSettled([lane, sleep(linger)]).then(() => {
        open = undefined;
        return call(requests);
      });
      open = { requests, answer };
      latest.push(answer);
    }
    open.requests.push(request);
    return open.answer;
  };
}
