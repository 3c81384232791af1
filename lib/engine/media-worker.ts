import { parentPort, workerData } from "node:worker_threads";
import { BatchPacking } from "./batch-packing";
import { type Addressed, Backlog, type MediaWorkerData, type Report, type Request } from "./channel";
import { EndpointRunner } from "./endpoint-runner";
import { Heartbeat } from "./heartbeat";
import { Outbox } from "./outbox";
import { PROTOCOLS } from "./protocols";
import { checkSameBuild } from "./same-build";
import { Scheduler } from "./scheduler";
import { Switchboard } from "./switchboard";

// The entry point of each thread that runs sockets and machines.

checkSameBuild(workerData as { build?: string });
const { thread, trunkName, toWorker, toMain, heartbeat } = workerData as MediaWorkerData;
const inbox = new Backlog(toWorker);
const packing = new BatchPacking();
const outbox = new Outbox(new Backlog(toMain), (batch) => parentPort?.postMessage(packing.pack(batch)));
const scheduler = new Scheduler();
const switchboard = new Switchboard(thread, trunkName);
const { tenants } = switchboard;
new Heartbeat(heartbeat).start();

parentPort?.on("message", ({ endpoint, body }: Addressed<Request>) => {
  inbox.taken(body);
  if (body.type === "open") {
    const runner = new EndpointRunner(scheduler, switchboard, (report: Report) => {
      if (report.type === "closed") tenants.delete(endpoint);
      return outbox.post(endpoint, report);
    });
    tenants.set(endpoint, runner);
    void runner.open(PROTOCOLS[body.protocol], body.settings);
  } else {
    tenants.get(endpoint)?.request(body);
  }
  scheduler.runIfDue();
});
