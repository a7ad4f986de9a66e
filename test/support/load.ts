import { expect } from "vitest";
import { get } from "./deployment.ts";

/** The different answers that came from some URLs while `work` ran, in order. */
export async function answersDuring(urls, ca, work) {
  const answers = [];
  let isOver = false;
  const ask = async (url) => {
    while (!isOver) {
      answers.push(await get(url, ca).then(({ status, body }) => `${status} ${body.trim()}`, String));
      await new Promise((resolve) => setTimeout(resolve, 40));
    }
  };
  const load = Promise.all(urls.map(ask));
  await work().finally(() => {
    isOver = true;
  });
  await load;
  expect(answers.length).toBeGreaterThan(20);
  return [...new Set(answers)];
}
