// Debian's Firefox, which Playwright cannot drive, over WebDriver BiDi.

const { once } = require("node:events");
const fs = require("node:fs");
const path = require("node:path");
const { WebSocket } = require("ws");
const { startProgram } = require("./programs");

/** Its fake microphone gives a tone of 1 kHz. All but loopback goes to a proxy that is not there. */
const PREFERENCES = {
  "media.navigator.streams.fake": true,
  "media.navigator.permission.disabled": true,
  "network.proxy.type": 1,
  "network.proxy.socks": "127.0.0.1",
  "network.proxy.socks_port": 9,
  "network.proxy.socks_remote_dns": true,
};

async function launchFirefox(profile, environment) {
  fs.mkdirSync(profile, { recursive: true });
  const lines = Object.entries(PREFERENCES).map(
    ([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});`,
  );
  fs.writeFileSync(path.join(profile, "user.js"), lines.join("\n"));
  const args = ["--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", 0];
  const program = startProgram("firefox-esr", args, {
    env: { ...process.env, HOME: profile, ...environment },
  });
  const pending = [];
  let socket, context;
  const call = (method, params) =>
    new Promise((resolve, reject) =>
      socket.send(JSON.stringify({ id: pending.push({ resolve, reject }) - 1, method, params })),
    );
  try {
    await program.until(/listening on ws:\S+\s/);
    socket = new WebSocket(`${/listening on (ws:\S+)/.exec(program.log)[1]}/session`).on(
      "message",
      (data) => {
        const { id, result, error, message } = JSON.parse(data);
        if (error) pending[id]?.reject(new Error(message));
        else pending[id]?.resolve(result);
      },
    );
    await once(socket, "open");
    await call("session.new", { capabilities: {} });
    ({ context } = await call("browsingContext.create", { type: "tab" }));
  } catch (error) {
    await program.stop();
    throw error;
  }
  const act = (source) => call("input.performActions", { context, actions: [source] });
  return {
    async open(url, beforeLoad) {
      if (beforeLoad) await call("script.addPreloadScript", { functionDeclaration: String(beforeLoad) });
      await call("browsingContext.navigate", { context, url, wait: "complete" });
    },
    /** For an expression that gives a string, a number or a boolean. */
    async evaluate(expression) {
      const { result, exceptionDetails } = await call("script.evaluate", {
        expression,
        target: { context },
        awaitPromise: true,
      });
      if (exceptionDetails) throw new Error(exceptionDetails.text);
      return result.value;
    },
    /** `type` is "keyDown" or "keyUp". */
    key: (type, value) => act({ type: "key", id: "keyboard", actions: [{ type, value }] }),
    screenshot: async () =>
      Buffer.from((await call("browsingContext.captureScreenshot", { context })).data, "base64"),
    close: () => (socket.terminate(), program.stop()),
  };
}

module.exports = { launchFirefox };
