import { expect } from "chai";
import { setTimeout } from "node:timers/promises";
import { directoryWith } from "./files";
import { start } from "./wait";

/** A page in Chromium that stays open, driven over the DevTools pipe. It can reach only loopback. */
export async function openBrowser(url) {
  const flags =
    "--headless --no-sandbox --disable-gpu --disable-background-networking --remote-debugging-pipe";
  const offline = [
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    `--user-data-dir=${directoryWith()}`,
  ];
  const { child } = start("chromium", [...flags.split(" "), ...offline, "about:blank"], {
    stdio: ["ignore", "pipe", "pipe", "pipe", "pipe"],
  });
  const [waiting, complaints] = [new Map(), []];
  let unread = "";
  child.stdio[4].setEncoding("utf8").on("data", (text) => {
    const messages = (unread + text).split("\0");
    unread = messages.pop();
    for (const { id, result, method, params } of messages.map((one) => JSON.parse(one))) {
      waiting.get(id)?.(result);
      if (/exceptionThrown|javascriptDialogOpening/.test(method))
        complaints.push(JSON.stringify(params));
    }
  });
  const send = (method, params = {}, sessionId?) =>
    new Promise((resolve) => {
      const id = waiting.size + 1;
      waiting.set(id, resolve);
      child.stdio[3].write(`${JSON.stringify({ id, method, params, sessionId })}\0`);
    });
  const { targetId } = await send("Target.createTarget", { url: "about:blank" });
  const { sessionId } = await send("Target.attachToTarget", { targetId, flatten: true });
  const call = (method, params?) => send(method, params, sessionId);
  for (const domain of ["Runtime", "Page"]) await call(`${domain}.enable`);
  await call("Page.navigate", { url });
  const valueOf = async (expression) =>
    (await call("Runtime.evaluate", { expression, returnByValue: true }))?.result.value;
  const untilText = async (pattern) => {
    for (const endMs = Date.now() + 60_000; ; await setTimeout(200)) {
      const text = (await valueOf("document.body?.innerText")) ?? "";
      if (pattern.test(text)) return text;
      if (Date.now() > endMs) expect.fail(`never saw ${pattern} in: ${text}`);
    }
  };
  return { call, valueOf, untilText, complaints, close: () => send("Browser.close") };
}
