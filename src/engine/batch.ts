import { setTimeout as sleep } from "node:timers/promises";

/**
 * Gathers the requests that are made together into one call. A request that arrives during a call waits for the next,
 * so its answer is never older than the request. `linger` is how many milliseconds a request waits for company.
 */
export function batched<Request, Answer>(
  call: (requests: Request[]) => Promise<Answer>,
  { linger = 0 } = {},
): (request: Request) => Promise<Answer> {
  let open: { requests: Request[]; answer: Promise<Answer> } | undefined;
  let previous: Promise<unknown> = Promise.resolve();
  return (request) => {
    if (!open) {
      const requests: Request[] = [];
      const answer = Promise.allSettled([previous, sleep(linger)]).then(() => {
        open = undefined;
        return call(requests);
      });
      open = { requests, answer };
      previous = answer;
    }
    open.requests.push(request);
    return open.answer;
  };
}
