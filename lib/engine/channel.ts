import type { ClientId, Inspection, MachineStatus } from "../core/machine";
import type { Patching } from "./patch-bay";
import type { ProtocolName } from "./protocols";

export type ThreadName = "media" | "cleaner";

/** Unique in the process, and kept when the endpoint is reopened. */
export type EndpointId = number;

export interface ClientAddress {
  readonly thread: ThreadName;
  readonly endpoint: EndpointId;
  readonly client: ClientId;
}

/** What the engine needs to know of any machine's command or event. */
export interface Cargo {
  readonly type: string;
  readonly samples?: Int16Array;
  readonly sampleRate?: number;
  /** Of a picture. */
  readonly bytes?: Uint8Array;
  readonly end?: boolean;
}

export type EndpointRequest =
  | { readonly type: "attach"; readonly client: ClientId; readonly options: unknown }
  | { readonly type: "patch"; readonly client: ClientId; readonly patching: Patching }
  | { readonly type: "detach"; readonly client: ClientId }
  | { readonly type: "command"; readonly client: ClientId; readonly command: Cargo }
  | { readonly type: "inspect" }
  | { readonly type: "close" };

export interface OpenRequest {
  readonly type: "open";
  readonly protocol: ProtocolName;
  readonly settings: unknown;
}

export type Request = OpenRequest | EndpointRequest;

/** What was dropped on the way to a main thread that had stalled. */
export interface Loss {
  readonly audioMs: number;
  readonly events: number;
}

export type Report =
  | { readonly type: "event"; readonly client: ClientId; readonly event: Cargo }
  | { readonly type: "status"; readonly status: MachineStatus }
  | { readonly type: "loss"; readonly loss: Loss }
  | { readonly type: "inspection"; readonly inspection: Inspection }
  /** The port is free. With a `crash`, the machine threw and the endpoint must be opened again. */
  | { readonly type: "closed"; readonly crash?: string };

export interface Addressed<Body> {
  readonly endpoint: EndpointId;
  readonly body: Body;
}

const BYTES_PER_MESSAGE = 256;

/** A clip counts as a plain message: it is handed over, not copied, and the sinks' queues bound it. */
export function costOf(body: Request | Report): number {
  const cargo = body.type === "command" ? body.command : body.type === "event" ? body.event : undefined;
  return (
    BYTES_PER_MESSAGE + (cargo?.type === "clip" ? 0 : ((cargo?.samples ?? cargo?.bytes)?.byteLength ?? 0))
  );
}

/** The bytes posted in one direction and not yet taken. Shared memory shows them even if the reader has stalled. */
export class Backlog {
  private readonly cell: Int32Array;

  constructor(readonly memory = new SharedArrayBuffer(4)) {
    this.cell = new Int32Array(memory);
  }

  get bytes(): number {
    return Atomics.load(this.cell, 0);
  }

  posted(body: Request | Report): void {
    Atomics.add(this.cell, 0, costOf(body));
  }

  taken(body: Request | Report): void {
    Atomics.sub(this.cell, 0, costOf(body));
  }
}

export interface MediaWorkerData {
  readonly thread: ThreadName;
  /** Of the channel that joins the workers. */
  readonly trunkName: string;
  readonly heartbeat: SharedArrayBuffer;
  readonly toWorker: SharedArrayBuffer;
  readonly toMain: SharedArrayBuffer;
}
