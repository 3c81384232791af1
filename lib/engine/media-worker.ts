import { parentPort, workerData } from "node:worker_threads";
import {
  type Addressed,
  Backlog,
  type EndpointId,
  type MediaWorkerData,
  type Report,
  type Request,
} from "./channel";
import { EndpointRunner } from "./endpoint-runner";
import { Outbox } from "./outbox";
import { PROTOCOLS } from "./protocols";
import { Scheduler } from "./scheduler";

// The entry point of each thread that runs sockets and machines.

const { toWorker, toMain } = workerData as MediaWorkerData;
const inbox = new Backlog(toWorker);
const outbox = new Outbox(new Backlog(toMain), (batch) => parentPort?.postMessage(batch));
const scheduler = new Scheduler();
const runners = new Map<EndpointId, EndpointRunner>();

parentPort?.on("message", ({ endpoint, body }: Addressed<Request>) => {
  inbox.taken(body);
  if (body.type === "open") {
    const runner = new EndpointRunner(scheduler, (report: Report) => {
      if (report.type === "closed") runners.delete(endpoint);
      return outbox.post(endpoint, report);
    });
    runners.set(endpoint, runner);
    void runner.open(PROTOCOLS[body.protocol], body.settings);
  } else {
    runners.get(endpoint)?.request(body);
  }
  scheduler.runIfDue();
});
