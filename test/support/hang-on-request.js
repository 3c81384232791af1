// Loaded into a worker before its own code. A message on this channel makes the thread spin for ever.

const { BroadcastChannel } = require("node:worker_threads");

const channel = new BroadcastChannel("hang");
channel.onmessage = () => {
  for (;;);
};
channel.unref();
