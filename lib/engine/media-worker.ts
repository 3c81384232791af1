import { parentPort, workerData } from "node:worker_threads";
import { BatchPacking } from "./batch-packing";
import {
  type Addressed,
  Backlog,
  type EndpointId,
  type OpenRequest,
  type MediaWorkerData,
  type Report,
  type Request,
} from "./channel";
import { EndpointRunner } from "./endpoint-runner";
import { Heartbeat } from "./heartbeat";
import { Outbox } from "./outbox";
import { PROTOCOLS, type ProtocolName } from "./protocols";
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

const lives = new Map<EndpointId, { protocol: ProtocolName; ended: Promise<void>; isClosing: boolean }>();

function open(endpoint: EndpointId, { protocol, settings }: OpenRequest): void {
  // After a change of settings, the old endpoint holds the port until it has said its goodbyes.
  const leaving = [...lives.values()].filter((life) => life.isClosing && life.protocol === protocol);
  const ended = new Promise<void>((resolve) => {
    const runner = new EndpointRunner(scheduler, switchboard, (report: Report) => {
      if (report.type === "closed") {
        tenants.delete(endpoint);
        lives.delete(endpoint);
        resolve();
      }
      return outbox.post(endpoint, report);
    });
    tenants.set(endpoint, runner);
    void Promise.all(leaving.map((life) => life.ended)).then(() =>
      runner.open(PROTOCOLS[protocol], settings),
    );
  });
  lives.set(endpoint, { protocol, ended, isClosing: false });
}

parentPort?.on("message", ({ endpoint, body }: Addressed<Request>) => {
  inbox.taken(body);
  const life = lives.get(endpoint);
  if (life && body.type === "close") life.isClosing = true;
  if (body.type === "open") open(endpoint, body);
  else tenants.get(endpoint)?.request(body);
  scheduler.runIfDue();
});
