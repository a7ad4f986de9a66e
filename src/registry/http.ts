import { request as httpRequest, type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import { request as httpsRequest, type RequestOptions } from "node:https";
import { setTimeout as sleep } from "node:timers/promises";
import { formatAge } from "../core/duration.ts";
import { HomeportError, messageOf } from "../core/problem.ts";

const TIMEOUT = 20_000;
const LARGEST_REPLY = 16 * 1024 * 1024;
const MOST_REDIRECTS = 5;
const ATTEMPTS = 3;
const FIRST_WAIT = 500;
const LONGEST_WAIT = 60_000;
const WORTH_RETRYING = [429, 502, 503, 504];

export interface Request {
  readonly method: "GET" | "HEAD" | "POST";
  readonly accept?: string;
  /** It is sent to the first URL's host alone. */
  readonly authorization?: string;
  readonly form?: URLSearchParams;
  readonly tls?: Pick<RequestOptions, "ca" | "rejectUnauthorized">;
}

export interface Reply {
  /** After redirects. */
  readonly url: URL;
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly body: Buffer;
}

/** Follows redirects, and waits for a registry that asks for a short pause. */
export async function send(url: URL, request: Request): Promise<Reply> {
  for (let attempt = 1; ; attempt++) {
    const reply = await followRedirects(url, request);
    if (!WORTH_RETRYING.includes(reply.status)) return reply;
    const asked = retryAfter(reply);
    const wait = asked ?? FIRST_WAIT * attempt;
    if (attempt < ATTEMPTS && wait <= LONGEST_WAIT) await sleep(wait);
    else if (reply.status !== 429) return reply;
    else {
      throw new HomeportError({
        message: `${url.host} has had too many requests`,
        hint: `Try again ${asked ? `in ${formatAge(asked)}` : "later"}. \`docker login\` may raise the limit.`,
      });
    }
  }
}

/** In milliseconds. The header has either seconds or a date. */
function retryAfter({ headers }: Reply): number | undefined {
  const text = headers["retry-after"] ?? "";
  const wait = /^\d+$/.test(text) ? Number(text) * 1000 : Date.parse(text) - Date.now();
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

async function followRedirects(first: URL, request: Request): Promise<Reply> {
  let url = first;
  for (let hop = 0; hop <= MOST_REDIRECTS; hop++) {
    const reply = await sendOnce(url, url.origin === first.origin ? request : { ...request, authorization: undefined });
    const { location = "" } = reply.headers;
    // A form holds a secret, and goes nowhere else.
    const isRedirect = [301, 302, 303, 307, 308].includes(reply.status) && !request.form;
    if (!isRedirect || !URL.canParse(location, url.href)) return reply;
    url = new URL(location, url);
  }
  throw new HomeportError({ message: `${first.host} redirects without end` });
}

async function sendOnce(url: URL, { method, accept, authorization, form, tls }: Request): Promise<Reply> {
  const headers = {
    "user-agent": "homeport",
    ...(accept && { accept }),
    ...(authorization && { authorization }),
    ...(form && { "content-type": "application/x-www-form-urlencoded" }),
  };
  const signal = AbortSignal.timeout(TIMEOUT);
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const start = url.protocol === "http:" ? httpRequest : httpsRequest;
      start(url, { method, headers, signal, ...tls }, resolve)
        .on("error", reject)
        .end(form?.toString());
    });
    return { url, status: response.statusCode ?? 0, headers: response.headers, body: await bodyOf(response) };
  } catch (error) {
    const reason = signal.aborted ? `It was silent for ${TIMEOUT / 1000}s.` : messageOf(error);
    throw new HomeportError({ message: `${url.host} does not answer`, hint: reason });
  }
}

async function bodyOf(response: IncomingMessage): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response) {
    size += chunk.length;
    if (size > LARGEST_REPLY) throw new Error("Its reply is larger than the limit of 16 MiB.");
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export function jsonOf<T>({ url, body }: Reply): Partial<T> {
  try {
    return JSON.parse(body.toString()) ?? {};
  } catch {
    throw new HomeportError({ message: `${url.host} does not answer as a registry does: its reply is not JSON` });
  }
}
